//go:build !purego

#include "textflag.h"

// OFFSET sets to the byte offset of row i of a, or of row 0 if the tile has no such row.
#define OFFSET(i, to) \
	IMUL3Q  $(8*i), AX, to; \
	CMPQ    R13, $i;        \
	CMOVQLE DI, to

#define ROW(address, left, right) \
	VBROADCASTSD address, Y14;   \
	VFMADD231PD  Y12, Y14, left; \
	VFMADD231PD  Y13, Y14, right

#define ZERO(left, right) \
	VXORPD left, left, left; \
	VXORPD right, right, right

#define STORE(left, right) \
	VFMADD213PD (DI), Y14, left;    \
	VFMADD213PD 32(DI), Y14, right; \
	VMOVUPD     left, (DI);         \
	VMOVUPD     right, 32(DI);      \
	LEAQ        (DI)(AX*8), DI;     \
	DECQ        R13;                \
	JZ          done

// func addTile(c *float64, cStride int, a *float64, aRow, aStep int, b *float64, bStride, rows, count int, alpha float64)
TEXT ·addTile(SB), NOSPLIT, $0-80
	MOVQ aRow+24(FP), AX
	MOVQ rows+56(FP), R13
	XORQ DI, DI
	OFFSET(1, R8)
	OFFSET(2, R9)
	OFFSET(3, R10)
	OFFSET(4, R11)
	OFFSET(5, R12)
	MOVQ a+16(FP), SI
	MOVQ aStep+32(FP), AX
	MOVQ b+40(FP), DX
	MOVQ bStride+48(FP), BX
	MOVQ count+64(FP), CX
	ZERO(Y0, Y1)
	ZERO(Y2, Y3)
	ZERO(Y4, Y5)
	ZERO(Y6, Y7)
	ZERO(Y8, Y9)
	ZERO(Y10, Y11)

term:
	VMOVUPD (DX), Y12
	VMOVUPD 32(DX), Y13
	ROW((SI), Y0, Y1)
	ROW((SI)(R8*1), Y2, Y3)
	ROW((SI)(R9*1), Y4, Y5)
	ROW((SI)(R10*1), Y6, Y7)
	ROW((SI)(R11*1), Y8, Y9)
	ROW((SI)(R12*1), Y10, Y11)
	LEAQ    (SI)(AX*8), SI
	LEAQ    (DX)(BX*8), DX
	DECQ    CX
	JNZ     term

	MOVQ         c+0(FP), DI
	MOVQ         cStride+8(FP), AX
	VBROADCASTSD alpha+72(FP), Y14
	STORE(Y0, Y1)
	STORE(Y2, Y3)
	STORE(Y4, Y5)
	STORE(Y6, Y7)
	STORE(Y8, Y9)
	STORE(Y10, Y11)

done:
	VZEROUPPER
	RET

#define SUM(wide, narrow, to) \
	VEXTRACTF128 $1, wide, X2;           \
	VADDPD       X2, narrow, narrow;     \
	VHADDPD      narrow, narrow, narrow; \
	VMOVSD       narrow, to

// func clipFours(from, push, lower, upper *float64, count int) (along, square float64)
TEXT ·clipFours(SB), NOSPLIT, $0-56
	MOVQ from+0(FP), SI
	MOVQ push+8(FP), DI
	MOVQ lower+16(FP), R8
	MOVQ upper+24(FP), R9
	MOVQ count+32(FP), CX
	XORQ AX, AX
	ZERO(Y0, Y1)

four:
	VMOVUPD     (DI)(AX*8), Y2
	VMOVUPD     (R8)(AX*8), Y3
	VMOVUPD     (R9)(AX*8), Y4
	VSUBPD      (SI)(AX*8), Y3, Y3
	VSUBPD      (SI)(AX*8), Y4, Y4
	VMAXPD      Y2, Y3, Y3
	VMINPD      Y3, Y4, Y3
	VFMADD231PD Y2, Y3, Y0
	VFMADD231PD Y3, Y3, Y1
	ADDQ        $4, AX
	CMPQ        AX, CX
	JLT         four

	SUM(Y0, X0, along+40(FP))
	SUM(Y1, X1, square+48(FP))
	VZEROUPPER
	RET
