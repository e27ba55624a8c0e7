//go:build !purego

#include "go_asm.h"

#define SPREAD(value, x, y) \
	MOVL         value, AX; \
	VMOVD        AX, x;     \
	VPBROADCASTD x, y

// func scanLongAVX2(cells []longCell, text []byte, at int, sep, mark byte) (count, next int)
TEXT ·scanLongAVX2(SB), 0, $16-80
	SPREAD($0x30303030, X8, Y8)     // '0'
	SPREAD($0x09090909, X9, Y9)
	SPREAD($0x010A010A, X10, Y10)   // 10, 1
	SPREAD($0x00010064, X11, Y11)   // 100, 1
	SPREAD($0x00012710, X12, Y12)   // 10000, 1
	LEAQ    ·lastOf32(SB), R11
	MOVBLZX sep+56(FP), R12
	MOVBLZX mark+57(FP), R13
	MOVQ    cells_base+0(FP), R8
	MOVQ    text_base+24(FP), SI
	MOVQ    text_len+32(FP), AX
	LEAQ    -40(SI)(AX*1), AX
	MOVQ    AX, last-8(SP)          // the last place where a cell may start
	ADDQ    at+48(FP), SI
	MOVQ    SI, first-16(SP)
	XORL    DI, DI
	CMPQ    at+48(FP), $32
	JLT     done

cell:
	CMPQ DI, cells_len+8(FP)
	JGE  done
	CMPQ SI, last-8(SP)
	JGT  done

	// BX is 1 after a minus, R9 the position of the mark, and CX that after the digits.
	VMOVDQU   (SI), Y0
	VPSUBB    Y8, Y0, Y0
	VPMINUB   Y9, Y0, Y1
	VPCMPEQB  Y0, Y1, Y1
	VPMOVMSKB Y1, DX
	XORL      BX, BX
	CMPB      (SI), $0x2D
	SETEQ     BX
	ORL       BX, DX
	NOTL      DX
	TZCNTL    DX, R9
	BLSRL     DX, DX
	JZ        done
	TZCNTL    DX, CX
	CMPB      R13, (SI)(R9*1)
	JNE       done

	// R10 digits follow the mark and R9 precede it, with no needless zero.
	LEAL    -1(CX), R10
	SUBL    R9, R10
	JZ      done
	SUBL    BX, R9
	JZ      done
	MOVBLZX (SI)(BX*1), AX
	XORL    $0x30, AX
	CMPL    R9, $1
	CMOVLEQ R9, AX
	TESTL   AX, AX
	JZ      done

	// The digits move to the right of a vector, and close up over the mark.
	VMOVDQU      -33(SI)(CX*1), Y0
	VMOVDQU      (R11)(R10*1), Y1
	VPBLENDVB    Y1, -32(SI)(CX*1), Y0, Y0
	VPSUBB       Y8, Y0, Y0
	LEAL         (R9)(R10*1), AX
	VPAND        (R11)(AX*1), Y0, Y0
	VPMADDUBSW   Y10, Y0, Y0
	VPMADDWD     Y11, Y0, Y0
	VPACKUSDW    Y0, Y0, Y0
	VPMADDWD     Y12, Y0, Y0               // four numbers of eight digits
	VEXTRACTI128 $1, Y0, X1
	VMOVQ        X0, AX
	RORQ         $32, AX
	CMPQ         AX, $1000
	JCC          done
	IMUL3Q       $100000000, AX, AX
	VMOVD        X1, DX
	ADDQ         DX, AX
	IMUL3Q       $100000000, AX, AX
	VPEXTRD      $1, X1, DX
	ADDQ         DX, AX
	MOVQ         AX, longCell_mantissa(R8)

	XORL DX, DX
	CMPB R12, (SI)(CX*1)
	JEQ  store
	MOVL (SI)(CX*1), DX
	ADDL $4, CX
	CMPB DX, $0x65       // 'e'
	JNE  done
	CMPB R12, (SI)(CX*1)
	JNE  done

store:
	MOVL DX, longCell_exponent(R8)
	MOVB R9, longCell_whole(R8)
	MOVB R10, longCell_decimals(R8)
	MOVB BX, longCell_minus(R8)
	MOVQ SI, AX
	SUBQ first-16(SP), AX
	MOVL AX, longCell_start(R8)
	LEAQ 1(SI)(CX*1), SI
	ADDQ $longCell__size, R8
	INCQ DI
	JMP  cell

done:
	VZEROUPPER
	SUBQ text_base+24(FP), SI
	MOVQ DI, count+64(FP)
	MOVQ SI, next+72(FP)
	RET
