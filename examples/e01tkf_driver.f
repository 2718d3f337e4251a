C     Renka's method in 4-D, on the data of NAG's E01TKF example.
C     Standard input: a heading, then 30 lines of 4 coordinates and F.
      PROGRAM SHEP4
      INTEGER D, M, N
      PARAMETER (D=4, M=30, N=9)
      DOUBLE PRECISION X(D,M), F(M), RQ(15*M+9)
      DOUBLE PRECISION XE(D,N), Q(N), QX(D,N)
      INTEGER IQ(2*M+1), I, J, IFAIL
      EXTERNAL E01TKF, E01TLF
      READ (5,*)
      READ (5,*) ((X(J,I), J=1,D), F(I), I=1,M)
      IFAIL = 0
      CALL E01TKF(M, X, F, 0, 0, IQ, RQ, IFAIL)
      DO 20 I = 1, N
         DO 10 J = 1, D
            XE(J,I) = DBLE(I)/10
   10    CONTINUE
   20 CONTINUE
      CALL E01TLF(M, X, F, IQ, RQ, N, XE, Q, QX, IFAIL)
      WRITE (6,30) ((XE(J,I), J=1,D), Q(I), I=1,N)
   30 FORMAT (8X,'XE',T50,'Q'/(5F10.4))
      END
