C     Algorithm 661 in double precision, on the data of NAG's E01TGF
C     example. Link it with --with qshep-double.
C     Standard input: a heading, then 30 lines of X, Y, Z, F.
      PROGRAM QUAD3
      INTEGER N, NQ, NW, NR
      PARAMETER (N=30, NQ=17, NW=N-1, NR=2)
      DOUBLE PRECISION X(N), Y(N), Z(N), F(N), RSQ(N), A(9,N)
      DOUBLE PRECISION XYZMIN(3), XYZDEL(3), RMAX, P, Q, QX, QY, QZ
      INTEGER LCELL(NR,NR,NR), LNEXT(N), I, IER
      EXTERNAL QSHEP3, QS3GRD
      READ (5,*)
      READ (5,*) (X(I), Y(I), Z(I), F(I), I=1,N)
      CALL QSHEP3(N, X, Y, Z, F, NQ, NW, NR, LCELL, LNEXT, XYZMIN,
     *            XYZDEL, RMAX, RSQ, A, IER)
      IF (IER .NE. 0) STOP 1
      WRITE (6,'(4A10)') 'PX', 'PY', 'PZ', 'Q'
      DO 10 I = 1, 6
         P = DBLE(I)/10
         CALL QS3GRD(P, P, P, N, X, Y, Z, F, NR, LCELL, LNEXT, XYZMIN,
     *               XYZDEL, RMAX, RSQ, A, Q, QX, QY, QZ, IER)
         IF (IER .NE. 0) STOP 2
         WRITE (6,'(4F10.4)') P, P, P, Q
   10 CONTINUE
      END
