C     Algorithm 790 on Franke's function: the first row of errors in
C     Algorithm 792. Standard input: a heading, then 100 lines of X, Y.
      PROGRAM CUBIC2
      INTEGER N, NC, NW, NR
      PARAMETER (N=100, NC=17, NW=30, NR=5)
      DOUBLE PRECISION X(N), Y(N), F(N), RW(N), A(9,N), CS2VAL, FRANKE
      DOUBLE PRECISION XMIN, YMIN, DX, DY, RMAX, PX, PY, E, EMAX, ESUM
      INTEGER LCELL(NR,NR), LNEXT(N), I, J, IER
      EXTERNAL CSHEP2, CS2VAL, FRANKE
      READ (5,*)
      DO 10 I = 1, N
         READ (5,*) X(I), Y(I)
         F(I) = FRANKE(9*X(I), 9*Y(I))
   10 CONTINUE
      CALL CSHEP2(N, X, Y, F, NC, NW, NR, LCELL, LNEXT, XMIN, YMIN,
     *            DX, DY, RMAX, RW, A, IER)
      IF (IER .NE. 0) STOP 1
      EMAX = 0
      ESUM = 0
      DO 30 J = 0, 32
         DO 20 I = 0, 32
            PX = DBLE(I)/32
            PY = DBLE(J)/32
            E = CS2VAL(PX, PY, N, X, Y, F, NR, LCELL, LNEXT, XMIN, YMIN,
     *                 DX, DY, RMAX, RW, A) - FRANKE(9*PX, 9*PY)
            EMAX = MAX(EMAX, ABS(E))
            ESUM = ESUM + ABS(E)
   20    CONTINUE
   30 CONTINUE
      WRITE (6,'(2A10/F10.4,F10.5)') 'MAX', 'MEAN', EMAX, ESUM/33**2
      END

      DOUBLE PRECISION FUNCTION FRANKE(U, V)
      DOUBLE PRECISION U, V
      FRANKE = 0.75D0*EXP(-((U - 2)**2 + (V - 2)**2)/4)
     *       + 0.75D0*EXP(-(U + 1)**2/49 - (V + 1)/10)
     *       + 0.5D0*EXP(-((U - 7)**2 + (V - 3)**2)/4)
     *       - 0.2D0*EXP(-(U - 4)**2 - (V - 7)**2)
      END
