C     Renka's method in 6-D, on the data of NAG's E01ZMF example.
C     Standard input: a heading, then 30 lines of 6 coordinates and F.
      PROGRAM SHEP6
      INTEGER D, M, N
      PARAMETER (D=6, M=30, N=6)
      DOUBLE PRECISION X(D,M), F(M), RQ((D+1)*(D+2)/2*M+2*D+1)
      DOUBLE PRECISION XE(D,N), Q(N), QX(D,N)
      INTEGER IQ(2*M+1), I, J, IFAIL
      EXTERNAL E01ZMF, E01ZNF
      READ (5,*)
      READ (5,*) ((X(J,I), J=1,D), F(I), I=1,M)
      IFAIL = 0
      CALL E01ZMF(D, M, X, F, 0, 0, IQ, RQ, IFAIL)
      DO 20 I = 1, N
         DO 10 J = 1, D
            XE(J,I) = DBLE(I)/10
   10    CONTINUE
   20 CONTINUE
      CALL E01ZNF(D, M, X, F, IQ, RQ, N, XE, Q, QX, IFAIL)
      WRITE (6,30) ((XE(J,I), J=1,D), Q(I), I=1,N)
   30 FORMAT (8X,'XE',T70,'Q'/(7F10.4))
      END
