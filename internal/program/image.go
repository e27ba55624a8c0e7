package program

import (
	"errors"
	"slices"
)

// Gorgonia's images are images × channels × height × width. A program keeps the
// channels last, where vectors run along them, and turns them back only for an
// op that needs it. So a stack of layers moves no axes at all.

var toChannelsFirst = []int{0, 3, 1, 2}

// channelsLast reorders x, whose dimensions are dims.
func (g *Graph) channelsLast(x *Node, dims []int) *Node {
	return g.permute(x, dims, []int{0, 2, 3, 1})
}

// channelsFirst gives x, which has its channels last, the dimensions dims.
func (g *Graph) channelsFirst(x *Node, dims []int) *Node {
	return g.permute(x, []int{dims[0], dims[2], dims[3], dims[1]}, toChannelsFirst)
}

// keepingLayout makes an elementwise rule work with the channels last, if an
// operand has them so.
func keepingLayout(elementwise rule) rule {
	return func(c call) (*Node, error) {
		i := slices.IndexFunc(c.args, func(n *Node) bool { return n.Kind == Permute && slices.Equal(n.Order, toChannelsFirst) })
		if i < 0 {
			return elementwise(c)
		}
		size, dims := c.args[i].Size, reordered(c.args[i].Dims, toChannelsFirst)
		c.args = slices.Clone(c.args)
		for j, arg := range c.args {
			switch base := perChannel(arg, dims); {
			case arg.Size != size || uniform(arg).Size == 1:
			case base != nil:
				c.args[j] = c.Expand(base, Axis{Outer: 1, Len: size / dims[1], Inner: dims[1]})
			default:
				c.args[j] = c.channelsLast(arg, dims)
			}
		}
		n, err := elementwise(c)
		if err != nil {
			return nil, err
		}
		return c.channelsFirst(c.Fill(n, size), dims), nil
	}
}

// perChannel returns the values that n broadcasts, if it has one for each
// channel of images with the given dimensions.
func perChannel(n *Node, dims []int) *Node {
	base, run := repetition(n)
	if base != nil && base.Size == dims[1] && run == dims[2]*dims[3] {
		return base
	}
	return nil
}

// repetition finds the base for which n[i] is base[i/run % base.Size], if any.
func repetition(n *Node) (base *Node, run int) {
	if n.Kind != Expand {
		return n, 1
	}
	switch base, run = repetition(n.Args[0]); {
	case base != nil && run%n.Axis.Inner == 0:
		return base, run * n.Axis.Len
	case base != nil && n.Axis.Inner%(run*base.Size) == 0:
		return base, run
	}
	return nil, 0
}

// windowOver reads the settings that Gorgonia's windowed ops share.
func (c call) windowOver(padY, padX, dilationY, dilationX int, places []int) (window, error) {
	dims := c.shapes[0]
	if len(dims) != 4 {
		return window{}, c.mismatch()
	}
	w := window{
		images: dims[0], channels: dims[1],
		y: sweep{dims[2], c.intSetting("h"), padY, c.intSetting("strideH"), dilationY, places[0]},
		x: sweep{dims[3], c.intSetting("w"), padX, c.intSetting("strideW"), dilationX, places[1]},
	}
	if min(w.y.cells, w.x.cells, w.y.places, w.x.places) < 1 {
		return window{}, errors.New("the kernel is empty or larger than the image")
	}
	return w, nil
}

func (g *Graph) windowed(kind Kind, w window, perPlace int, args ...*Node) *Node {
	return g.intern(Node{Kind: kind, Size: w.places() * perPlace * w.channels, window: w, Args: args})
}

func readIm2Col(c call) (*Node, error) {
	w, err := c.windowOver(c.intSetting("padH"), c.intSetting("padW"), c.intSetting("dilationH"), c.intSetting("dilationW"), c.shape[1:])
	if err != nil {
		return nil, err
	}
	columns := c.windowed(patches, w, w.cells(), c.channelsLast(c.args[0], c.shapes[0]))
	return c.permute(columns, []int{w.places(), w.cells(), w.channels}, []int{0, 2, 1}), nil
}

// convolutionOperands reorders a convolution's filters to suit its patches,
// which are far larger. It returns the operands of other products as they are.
func (g *Graph) convolutionOperands(a, b *Node, p Product) (*Node, *Node) {
	if a.Kind != Permute || a.Args[0].Kind != patches || !slices.Equal(a.Order, []int{0, 2, 1}) ||
		p.Batch > 1 || p.TransA || !p.TransB || a.Dims[0] != p.M {
		return a, b
	}
	return a.Args[0], g.permute(b, []int{p.N, a.Dims[2], a.Dims[1]}, []int{0, 2, 1})
}

// poolWindow follows Gorgonia in that, of four paddings, the southern and the
// eastern one go before the image.
func (c call) poolWindow() (window, error) {
	return c.windowOver(c.intSetting("padSouth"), c.intSetting("padEast"), 1, 1, c.shape[2:])
}

func readMaxPool(c call) (*Node, error) {
	w, err := c.poolWindow()
	if err != nil {
		return nil, err
	}
	if !w.y.alwaysCovers() || !w.x.alwaysCovers() {
		return nil, errors.New("the padding is so wide that a window holds nothing else")
	}
	pool := func(x *Node) *Node { return c.windowed(pick, w, 1, x, c.windowed(winner, w, 1, x)) }
	x := c.channelsLast(c.args[0], c.shapes[0])
	if x.Is(Larger) && x.Args[1].Kind == Constant { // a rectifier has less to do afterwards
		return c.channelsFirst(c.Apply(Larger, pool(x.Args[0]), x.Args[1]), c.shape), nil
	}
	return c.channelsFirst(pool(x), c.shape), nil
}

// readAveragePool divides by the image's width, not by the window's area. That
// is Gorgonia's mistake, but its machine is what will run the trained weights.
func readAveragePool(c call) (*Node, error) {
	w, err := c.poolWindow()
	if err != nil {
		return nil, err
	}
	cells := c.windowed(patches, w, w.cells(), c.channelsLast(c.args[0], c.shapes[0]))
	sums := c.Reduce(Sum, cells, Axis{Outer: w.places(), Len: w.cells(), Inner: w.channels})
	return c.channelsFirst(c.scale(sums, 1/float64(w.x.size)), c.shape), nil
}

func readGlobalAveragePool(c call) (*Node, error) {
	dims := c.shapes[0]
	return c.mean(c.channelsLast(c.args[0], dims), Axis{Outer: dims[0], Len: dims[2] * dims[3], Inner: dims[1]}), nil
}

func readUpsample(c call) (*Node, error) {
	dims, scale := c.shapes[0], c.intSetting("stride")+1
	rows, width, channels := dims[0]*dims[2], dims[3], dims[1]
	x := c.Expand(c.channelsLast(c.args[0], dims), Axis{Outer: rows * width, Len: scale, Inner: channels})
	return c.channelsFirst(c.Expand(x, Axis{Outer: rows, Len: scale, Inner: width * scale * channels}), c.shape), nil
}
