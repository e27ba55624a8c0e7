package models

// SVM returns the linear support vector machine with the squared hinge:
// max(0, 1 − yz)², for y = ±1.
func SVM() Model { return Model{family: Family{Name: "svm", Output: Margin, Loss: squaredHinge}} }

func squaredHinge(r Row) node { return square(must(rectify(oneMinus(mul(r.Y, r.Z))))) }
