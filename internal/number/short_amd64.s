//go:build !purego

#include "go_asm.h"

#define SPREAD(value, x) \
	MOVL         value, AX; \
	VMOVD        AX, x;     \
	VPBROADCASTD x, x

#define CONSTANTS \
	SPREAD($0x30303030, X8);  \ // '0'
	SPREAD($0x09090909, X9);  \
	SPREAD($0x010A010A, X10); \ // 10, 1
	SPREAD($0x00010064, X11); \ // 100, 1
	SPREAD($0x00012710, X12); \ // 10000, 1
	LEAQ ·patterns(SB), R11

// CELL reads the cell of CX bytes at (SI), with the mark in X14. It stores the
// digits in element DI of (R8) and the divisor in that of the frame, and leaves
// the pattern in DX; or it jumps to done. It overwrites AX, BX, R14 and X0 to X2.
#define CELL \
	CMPL       CX, $const_maxShort;         \
	JHI        done;                        \
	VMOVDQU    (SI), X0;                    \
	VPSUBB     X8, X0, X1;                  \
	VPMINUB    X9, X1, X2;                  \
	VPCMPEQB   X1, X2, X2;                  \
	VPMOVMSKB  X2, DX;                      \
	XORL       BX, BX;                      \
	CMPB       (SI), $0x2D;                 \
	SETEQ      BX;                          \ // BX: whether there is a minus
	ORL        BX, DX;                      \
	NOTL       DX;                          \ // DX: the other bytes that are not digits
	VPCMPEQB   X14, X0, X2;                 \
	VPMOVMSKB  X2, AX;                      \
	ANDNL      DX, AX, AX;                  \ // those that are not the mark,
	BLSRL      DX, R14;                     \ // or are not the first,
	ORL        R14, AX;                     \
	BZHIL      CX, AX, AX;                  \ // must lie beyond the cell
	JNZ        done;                        \
	TZCNTL     DX, DX;                      \
	MOVL       CX, AX;                      \
	SHLL       $4, AX;                      \
	ADDL       AX, DX;                      \
	LEAL       (BX)(DX*2), DX;              \
	SHLL       $5, DX;                      \
	ADDQ       R11, DX;                     \
	MOVBLZX    (SI)(BX*1), AX;              \
	ANDB       pattern_mask(DX), AX;        \
	CMPB       AX, pattern_forbidden(DX);   \
	JEQ        done;                        \
	VPSHUFB    pattern_shuffle(DX), X1, X1; \
	VPMADDUBSW X10, X1, X1;                 \
	VPMADDWD   X11, X1, X1;                 \
	VPACKUSDW  X1, X1, X1;                  \
	VPMADDWD   X12, X1, X1;                 \ // two numbers of eight digits
	VMOVQ      X1, (R8)(DI*8);              \
	MOVQ       pattern_divisor(DX), AX;     \
	MOVQ       AX, (SP)(DI*8)

// FINISH turns the DI pairs of numbers at (R8) into values, four at a time. As
// part of CELL, the long wait for each division would stall the cells after it.
#define FINISH \
	MOVQ         $0x4197D78400000000, AX;  \ // 1e8
	VMOVQ        AX, X2;                   \
	VPBROADCASTQ X2, Y2;                   \
	MOVQ         $0x0705030106040200, AX;  \
	VMOVQ        AX, X3;                   \
	VPMOVZXBD    X3, Y3;                   \
	XORL         AX, AX;                   \
	LEAQ         -3(DI), BX;               \
four:                                      \
	CMPQ         AX, BX;                   \
	JGE          one;                      \
	VPERMD       (R8)(AX*8), Y3, Y0;       \
	VEXTRACTI128 $1, Y0, X1;               \
	VCVTDQ2PD    X0, Y0;                   \
	VCVTDQ2PD    X1, Y1;                   \
	VMULPD       Y2, Y0, Y0;               \
	VADDPD       Y1, Y0, Y0;               \
	VDIVPD       (SP)(AX*8), Y0, Y0;       \
	VMOVUPD      Y0, (R8)(AX*8);           \
	ADDQ         $4, AX;                   \
	JMP          four;                     \
one:                                       \
	CMPQ         AX, DI;                   \
	JGE          finished;                 \
	VCVTSI2SDL   (R8)(AX*8), X2, X0;       \
	VCVTSI2SDL   4(R8)(AX*8), X2, X1;      \
	VMULSD       X2, X0, X0;               \
	VADDSD       X1, X0, X0;               \
	VDIVSD       (SP)(AX*8), X0, X0;       \
	VMOVSD       X0, (R8)(AX*8);           \
	INCQ         AX;                       \
	JMP          one;                      \
finished:                                  \
	VZEROUPPER

// func shortRunAVX2(values []float64, spellings []Spelling, text []byte, at int, sep, mark byte) (count, next int)
TEXT ·shortRunAVX2(SB), 0, $1032-104
	CONSTANTS
	VPBROADCASTB sep+80(FP), Y13
	VPBROADCASTB mark+81(FP), X14
	XORL         R13, R13
	CMPB         mark+81(FP), $0x2C
	SETEQ        R13                    // which spelling
	MOVQ         values_base+0(FP), R8
	MOVQ         values_len+8(FP), R12
	MOVQ         spellings_base+24(FP), R9
	MOVQ         text_base+48(FP), SI
	MOVQ         text_len+56(FP), AX
	LEAQ         -64(SI)(AX*1), AX
	MOVQ         AX, last-8(SP)         // the last place where a window may start
	ADDQ         at+72(FP), SI
	XORL         DI, DI
	TESTQ        R12, R12
	JZ           done

window:
	// R10 flags the separators in 64 bytes, which hold four short cells. Finding
	// them at once keeps a cell from waiting for the loads of the one before.
	CMPQ      SI, last-8(SP)
	JGT       done
	VPCMPEQB  (SI), Y13, Y0
	VPCMPEQB  32(SI), Y13, Y1
	VPMOVMSKB Y0, R10
	VPMOVMSKB Y1, AX
	SHLQ      $32, AX
	ORQ       AX, R10

cell:
	TZCNTQ  R10, CX
	CELL
	MOVBLZX pattern_spelling(DX)(R13*1), AX
	MOVB    AX, (R9)(DI*1)
	INCL    CX
	ADDQ    CX, SI
	SHRXQ   CX, R10, R10
	INCQ    DI
	CMPQ    DI, R12
	JGE     done
	TESTL   $3, DI
	JNZ     cell
	JMP     window

done:
	FINISH
	SUBQ text_base+48(FP), SI
	MOVQ DI, count+88(FP)
	MOVQ SI, next+96(FP)
	RET

// func shortPairsAVX2(indices []int32, values []float64, text []byte, at int) (count, next int)
TEXT ·shortPairsAVX2(SB), 0, $1024-96
	CONSTANTS
	SPREAD($0x2E2E2E2E, X14)
	SPREAD($0x3A3A3A3A, X6)
	SPREAD($0x20202020, X13)
	SPREAD($0x0A0A0A0A, X7)
	VPBROADCASTD X13, Y13
	VPBROADCASTD X7, Y7
	MOVQ         indices_base+0(FP), R9
	MOVQ         values_base+24(FP), R8
	MOVQ         values_len+32(FP), R12
	MOVQ         text_base+48(FP), R13  // the space before the pair
	MOVQ         text_len+56(FP), R10
	LEAQ         -33(R13)(R10*1), R10
	ADDQ         at+72(FP), R13
	XORL         DI, DI

pair:
	CMPQ DI, R12
	JGE  done
	CMPQ R13, R10
	JGT  done
	CMPB (R13), $0x20
	JNE  done

	// The pair runs up to a space or a line feed.
	VMOVDQU   1(R13), Y0
	VPCMPEQB  Y13, Y0, Y1
	VPCMPEQB  Y7, Y0, Y2
	VPOR      Y1, Y2, Y1
	VPMOVMSKB Y1, CX
	TZCNTL    CX, CX

	// The index is one to eight digits, then a colon.
	VPCMPEQB   X6, X0, X1
	VPMOVMSKB  X1, BX
	TZCNTL     BX, BX
	LEAL       -1(BX), AX
	CMPL       AX, $8
	JCC        done
	VPSUBB     X8, X0, X3
	VPMINUB    X9, X3, X2
	VPCMPEQB   X3, X2, X2
	VPMOVMSKB  X2, AX
	NOTL       AX
	BZHIL      BX, AX, AX
	JNZ        done
	IMUL3L     $(17*2*pattern__size), BX, AX // the pattern of a whole number of that length
	VPSHUFB    pattern_shuffle(R11)(AX*1), X3, X3
	VPMADDUBSW X10, X3, X3
	VPMADDWD   X11, X3, X3
	VPACKUSDW  X3, X3, X3
	VPMADDWD   X12, X3, X3

	LEAQ    2(R13)(BX*1), SI
	SUBL    BX, CX
	DECL    CX
	CELL
	VPEXTRD $1, X3, (R9)(DI*4)
	LEAQ    (SI)(CX*1), R13
	INCQ    DI
	JMP     pair

done:
	FINISH
	SUBQ text_base+48(FP), R13
	MOVQ DI, count+80(FP)
	MOVQ R13, next+88(FP)
	RET
