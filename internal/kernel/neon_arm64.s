#include "textflag.h"

// func dotNEON(x, y []float64) float64
TEXT ·dotNEON(SB), NOSPLIT, $0-56
	MOVD x_base+0(FP), R0
	MOVD x_len+8(FP), R2
	MOVD y_base+24(FP), R1
	VEOR V0.B16, V0.B16, V0.B16
	VEOR V1.B16, V1.B16, V1.B16
	VEOR V2.B16, V2.B16, V2.B16
	VEOR V3.B16, V3.B16, V3.B16
	LSR  $3, R2, R3
	CBZ  R3, fold

eight:
	VLD1.P 64(R0), [V4.D2, V5.D2, V6.D2, V7.D2]
	VLD1.P 64(R1), [V8.D2, V9.D2, V10.D2, V11.D2]
	VFMLA  V4.D2, V8.D2, V0.D2
	VFMLA  V5.D2, V9.D2, V1.D2
	VFMLA  V6.D2, V10.D2, V2.D2
	VFMLA  V7.D2, V11.D2, V3.D2
	SUB    $1, R3
	CBNZ   R3, eight

fold:
	// Go's assembler has no vector add, so multiply by one.
	FMOVD $1.0, F4
	VDUP  V4.D[0], V4.D2
	VFMLA V4.D2, V1.D2, V0.D2
	VFMLA V4.D2, V3.D2, V2.D2
	VFMLA V4.D2, V2.D2, V0.D2
	VDUP  V0.D[1], V1.D2
	FADDD F1, F0
	AND   $7, R2
	CBZ   R2, done

one:
	FMOVD.P 8(R0), F4
	FMOVD.P 8(R1), F5
	FMADDD  F4, F0, F5, F0
	SUB     $1, R2
	CBNZ    R2, one

done:
	FMOVD F0, ret+48(FP)
	RET

// func axpyNEON(y []float64, a float64, x []float64)
TEXT ·axpyNEON(SB), NOSPLIT, $0-56
	MOVD  y_base+0(FP), R0
	MOVD  y_len+8(FP), R2
	FMOVD a+24(FP), F8
	MOVD  x_base+32(FP), R1
	VDUP  V8.D[0], V8.D2
	LSR   $3, R2, R3
	CBZ   R3, tail

eight:
	VLD1   (R0), [V0.D2, V1.D2, V2.D2, V3.D2]
	VLD1.P 64(R1), [V4.D2, V5.D2, V6.D2, V7.D2]
	VFMLA  V8.D2, V4.D2, V0.D2
	VFMLA  V8.D2, V5.D2, V1.D2
	VFMLA  V8.D2, V6.D2, V2.D2
	VFMLA  V8.D2, V7.D2, V3.D2
	VST1.P [V0.D2, V1.D2, V2.D2, V3.D2], 64(R0)
	SUB    $1, R3
	CBNZ   R3, eight

tail:
	AND $7, R2
	CBZ R2, done

one:
	FMOVD   (R0), F0
	FMOVD.P 8(R1), F4
	FMADDD  F8, F0, F4, F0
	FMOVD.P F0, 8(R0)
	SUB     $1, R2
	CBNZ    R2, one

done:
	RET

// The tiles keep k in R0, the four rows of A in R4 to R7 with their step in R2,
// B in R8 to R10 with its step in R3, and the four rows of C in R11 to R14.

// FOUR_ROWS spaces four pointers by a stride in values, held in R1.
#define FOUR_ROWS(r0, r1, r2, r3) \
	ADD R1<<3, r0, r1; \
	ADD R1<<3, r1, r2; \
	ADD R1<<3, r2, r3

#define LOAD_TWELVE(row, s0, s1, s2, s3, s4, s5) \
	VLD1 (row), [s0.D2, s1.D2, s2.D2, s3.D2]; \
	ADD  $64, row, R1; \
	VLD1 (R1), [s4.D2, s5.D2]

#define STORE_TWELVE(row, s0, s1, s2, s3, s4, s5) \
	VST1.P [s0.D2, s1.D2, s2.D2, s3.D2], 64(row); \
	VST1   [s4.D2, s5.D2], (row)

// ADD_FOUR adds the next value of a row of A, times the first group of B, to
// two sums. It leaves that value in the vector t.
#define ADD_FOUR(row, t, s0, s1) \
	VLD1R (row), [t.D2]; \
	ADD   R2<<3, row; \
	VFMLA t.D2, V24.D2, s0.D2; \
	VFMLA t.D2, V25.D2, s1.D2

#define ADD_TWELVE(row, t, s0, s1, s2, s3, s4, s5) \
	ADD_FOUR(row, t, s0, s1); \
	VFMLA t.D2, V26.D2, s2.D2; \
	VFMLA t.D2, V27.D2, s3.D2; \
	VFMLA t.D2, V28.D2, s4.D2; \
	VFMLA t.D2, V29.D2, s5.D2

// func tile4x12(k int, a *float64, aRow, aCol int, b *float64, ldb int, c *float64, ldc, bGroup int)
TEXT ·tile4x12(SB), NOSPLIT, $0-72
	MOVD k+0(FP), R0
	MOVD a+8(FP), R4
	MOVD aRow+16(FP), R1
	FOUR_ROWS(R4, R5, R6, R7)
	MOVD aCol+24(FP), R2
	MOVD b+32(FP), R8
	MOVD bGroup+64(FP), R1
	ADD  R1<<3, R8, R9
	ADD  R1<<3, R9, R10
	MOVD ldb+40(FP), R3
	LSL  $3, R3
	MOVD c+48(FP), R11
	MOVD ldc+56(FP), R1
	FOUR_ROWS(R11, R12, R13, R14)
	LOAD_TWELVE(R11, V0, V1, V2, V3, V4, V5)
	LOAD_TWELVE(R12, V6, V7, V8, V9, V10, V11)
	LOAD_TWELVE(R13, V12, V13, V14, V15, V16, V17)
	LOAD_TWELVE(R14, V18, V19, V20, V21, V22, V23)

loop:
	VLD1.P (R8)(R3), [V24.D2, V25.D2]
	VLD1.P (R9)(R3), [V26.D2, V27.D2]
	VLD1.P (R10)(R3), [V28.D2, V29.D2]
	ADD_TWELVE(R4, V30, V0, V1, V2, V3, V4, V5)
	ADD_TWELVE(R5, V31, V6, V7, V8, V9, V10, V11)
	ADD_TWELVE(R6, V30, V12, V13, V14, V15, V16, V17)
	ADD_TWELVE(R7, V31, V18, V19, V20, V21, V22, V23)
	SUB    $1, R0
	CBNZ   R0, loop

	STORE_TWELVE(R11, V0, V1, V2, V3, V4, V5)
	STORE_TWELVE(R12, V6, V7, V8, V9, V10, V11)
	STORE_TWELVE(R13, V12, V13, V14, V15, V16, V17)
	STORE_TWELVE(R14, V18, V19, V20, V21, V22, V23)
	RET

// func tile4x4(k int, a *float64, aRow, aCol int, b *float64, ldb int, c *float64, ldc int)
TEXT ·tile4x4(SB), NOSPLIT, $0-64
	MOVD k+0(FP), R0
	MOVD a+8(FP), R4
	MOVD aRow+16(FP), R1
	FOUR_ROWS(R4, R5, R6, R7)
	MOVD aCol+24(FP), R2
	MOVD b+32(FP), R8
	MOVD ldb+40(FP), R3
	LSL  $3, R3
	MOVD c+48(FP), R11
	MOVD ldc+56(FP), R1
	FOUR_ROWS(R11, R12, R13, R14)
	VLD1 (R11), [V0.D2, V1.D2]
	VLD1 (R12), [V2.D2, V3.D2]
	VLD1 (R13), [V4.D2, V5.D2]
	VLD1 (R14), [V6.D2, V7.D2]

loop:
	VLD1.P (R8)(R3), [V24.D2, V25.D2]
	ADD_FOUR(R4, V28, V0, V1)
	ADD_FOUR(R5, V29, V2, V3)
	ADD_FOUR(R6, V30, V4, V5)
	ADD_FOUR(R7, V31, V6, V7)
	SUB    $1, R0
	CBNZ   R0, loop

	VST1 [V0.D2, V1.D2], (R11)
	VST1 [V2.D2, V3.D2], (R12)
	VST1 [V4.D2, V5.D2], (R13)
	VST1 [V6.D2, V7.D2], (R14)
	RET
