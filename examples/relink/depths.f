C     Grids 60 soundings of a lake, and prints the depths along a line.
      PROGRAM DEPTHS
      IMPLICIT REAL*8 (A-H,O-Z)
      PARAMETER (N=60, NQ=13, NW=19, NR=4)
      DIMENSION X(N), Y(N), D(N), RSQ(N), A(5,N)
      DIMENSION LCELL(NR,NR), LNEXT(N)
      DO 10 I = 1, N
         X(I) = 900*MOD(I*0.7548776662D0, 1D0)
         Y(I) = 500*MOD(I*0.5698402910D0, 1D0)
         D(I) = 40*EXP(-((X(I)-400)/300)**2 - ((Y(I)-250)/200)**2)
   10 CONTINUE
      CALL QSHEP2(N, X, Y, D, NQ, NW, NR, LCELL, LNEXT, XMIN, YMIN,
     *            DX, DY, RMAX, RSQ, A, IER)
      IF (IER .NE. 0) STOP 1
      DO 20 I = 1, 4
         PX = 200*I
         DEPTH = QS2VAL(PX, 250D0, N, X, Y, D, NR, LCELL, LNEXT,
     *                  XMIN, YMIN, DX, DY, RMAX, RSQ, A)
         WRITE (6,'(F6.0,F12.6)') PX, DEPTH
   20 CONTINUE
      END
