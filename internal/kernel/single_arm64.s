#include "textflag.h"

// func axpySixteens(y []float32, a float32, x []float32)
TEXT ·axpySixteens(SB), NOSPLIT, $0-56
	MOVD  y_base+0(FP), R0
	MOVD  y_len+8(FP), R2
	FMOVS a+24(FP), F8
	MOVD  x_base+32(FP), R1
	VDUP  V8.S[0], V8.S4

loop:
	VLD1   (R0), [V0.S4, V1.S4, V2.S4, V3.S4]
	VLD1.P 64(R1), [V4.S4, V5.S4, V6.S4, V7.S4]
	VFMLA  V8.S4, V4.S4, V0.S4
	VFMLA  V8.S4, V5.S4, V1.S4
	VFMLA  V8.S4, V6.S4, V2.S4
	VFMLA  V8.S4, V7.S4, V3.S4
	VST1.P [V0.S4, V1.S4, V2.S4, V3.S4], 64(R0)
	SUB    $16, R2
	CBNZ   R2, loop
	RET

// FOUR_ROWS spaces four pointers by a stride in values, held in R1.
#define FOUR_ROWS(r0, r1, r2, r3) \
	ADD R1<<2, r0, r1; \
	ADD R1<<2, r1, r2; \
	ADD R1<<2, r2, r3

// ADD_SIXTEEN adds the next value of a row of A, times the row of B in V24 to
// V27, to four sums. The step along A is in R2.
#define ADD_SIXTEEN(row, t, s0, s1, s2, s3) \
	VLD1R (row), [t.S4]; \
	ADD   R2<<2, row; \
	VFMLA t.S4, V24.S4, s0.S4; \
	VFMLA t.S4, V25.S4, s1.S4; \
	VFMLA t.S4, V26.S4, s2.S4; \
	VFMLA t.S4, V27.S4, s3.S4

// func tileSingle4x16(k int, a *float32, aRow, aCol int, b *float32, ldb int, c *float32, ldc int)
TEXT ·tileSingle4x16(SB), NOSPLIT, $0-64
	MOVD k+0(FP), R0
	MOVD a+8(FP), R4
	MOVD aRow+16(FP), R1
	FOUR_ROWS(R4, R5, R6, R7)
	MOVD aCol+24(FP), R2
	MOVD b+32(FP), R8
	MOVD ldb+40(FP), R3
	LSL  $2, R3
	MOVD c+48(FP), R11
	MOVD ldc+56(FP), R1
	FOUR_ROWS(R11, R12, R13, R14)
	VLD1 (R11), [V0.S4, V1.S4, V2.S4, V3.S4]
	VLD1 (R12), [V4.S4, V5.S4, V6.S4, V7.S4]
	VLD1 (R13), [V8.S4, V9.S4, V10.S4, V11.S4]
	VLD1 (R14), [V12.S4, V13.S4, V14.S4, V15.S4]

loop:
	VLD1.P (R8)(R3), [V24.S4, V25.S4, V26.S4, V27.S4]
	ADD_SIXTEEN(R4, V28, V0, V1, V2, V3)
	ADD_SIXTEEN(R5, V29, V4, V5, V6, V7)
	ADD_SIXTEEN(R6, V30, V8, V9, V10, V11)
	ADD_SIXTEEN(R7, V31, V12, V13, V14, V15)
	SUB    $1, R0
	CBNZ   R0, loop

	VST1 [V0.S4, V1.S4, V2.S4, V3.S4], (R11)
	VST1 [V4.S4, V5.S4, V6.S4, V7.S4], (R12)
	VST1 [V8.S4, V9.S4, V10.S4, V11.S4], (R13)
	VST1 [V12.S4, V13.S4, V14.S4, V15.S4], (R14)
	RET
