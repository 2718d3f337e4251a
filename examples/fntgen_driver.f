C     Franke and Nielson's Method II: one row of their Table 1.
C     Standard input: a heading, then up to 100 lines of X, Y.
      PROGRAM METH2
      INTEGER MMAX, LIQ, LRQ
      PARAMETER (MMAX=100, LIQ=14*MMAX+16, LRQ=5*MMAX+16)
      DOUBLE PRECISION X(MMAX), Y(MMAX), F(MMAX), RQ(LRQ), FRANKE
      DOUBLE PRECISION U, V, Q, QX, QY, E, EMAX, ESUM, ESQ
      INTEGER IQ(LIQ), I, J, M, N, IFAIL
      EXTERNAL FNTGEN, FNTVAL, FRANKE
      DATA EMAX, ESUM, ESQ, M, N /3*0D0, 0, 0/
      READ (5,*)
      DO 10 I = 1, MMAX
         READ (5,*,END=20) X(I), Y(I)
         F(I) = FRANKE(X(I), Y(I))
         M = I
   10 CONTINUE
   20 IFAIL = 0
      CALL FNTGEN(M, X, Y, F, 0, IQ, LIQ, RQ, LRQ, IFAIL)
      DO 40 J = 0, 32
         DO 30 I = 0, 32
            U = DBLE(I)/32
            V = DBLE(J)/32
            IFAIL = 1
            CALL FNTVAL(M, X, Y, F, IQ, LIQ, RQ, LRQ, 1, U, V,
     *                  Q, QX, QY, IFAIL)
            IF (IFAIL .NE. 0) GO TO 30
            E = ABS(Q - FRANKE(U, V))
            EMAX = MAX(EMAX, E)
            ESUM = ESUM + E
            ESQ = ESQ + E*E
            N = N + 1
   30    CONTINUE
   40 CONTINUE
      WRITE (6,50) EMAX, ESUM/N, SQRT(ESQ/N), 33*33 - N
   50 FORMAT (' MAX',F10.6,'  MEAN',F10.6,'  RMS',F10.6,'  OUTSIDE',I4)
      END

      DOUBLE PRECISION FUNCTION FRANKE(X, Y)
      DOUBLE PRECISION X, Y, U, V
      U = 9*X
      V = 9*Y
      FRANKE = 0.75D0*EXP(-((U-2)**2 + (V-2)**2)/4)
     *       + 0.75D0*EXP(-(U+1)**2/49 - (V+1)/10)
     *       + 0.5D0*EXP(-((U-7)**2 + (V-3)**2)/4)
     *       - 0.2D0*EXP(-(U-4)**2 - (V-7)**2)
      END
