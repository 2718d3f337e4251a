C     Renka's method in 3-D, on the data of NAG's E01TGF example.
C     Standard input: a heading, then 30 lines of X, Y, Z, F.
      PROGRAM SHEP3
      INTEGER M, N, LIQ, LRQ
      PARAMETER (M=30, N=6, LIQ=2*M+1, LRQ=10*M+7)
      DOUBLE PRECISION X(M), Y(M), Z(M), F(M), RQ(LRQ)
      DOUBLE PRECISION U(N), Q(N), QX(N), QY(N), QZ(N)
      INTEGER IQ(LIQ), I, IFAIL
      EXTERNAL E01TGF, E01THF
      READ (5,*)
      READ (5,*) (X(I), Y(I), Z(I), F(I), I=1,M)
      IFAIL = 0
      CALL E01TGF(M, X, Y, Z, F, 0, 0, IQ, LIQ, RQ, LRQ, IFAIL)
      DO 10 I = 1, N
         U(I) = DBLE(I)/10
   10 CONTINUE
      CALL E01THF(M, X, Y, Z, F, IQ, LIQ, RQ, LRQ, N, U, U, U,
     *            Q, QX, QY, QZ, IFAIL)
      WRITE (6,20) (U(I), U(I), U(I), Q(I), I=1,N)
   20 FORMAT (9X,'U',9X,'V',9X,'W',9X,'Q'/(4F10.4))
      END
