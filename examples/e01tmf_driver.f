C     Renka's method in 5-D, on the data of NAG's E01TMF example.
C     Standard input: a heading, then 30 lines of 5 coordinates and F.
      PROGRAM SHEP5
      INTEGER D, M, N
      PARAMETER (D=5, M=30, N=6)
      DOUBLE PRECISION X(D,M), F(M), RQ(21*M+11)
      DOUBLE PRECISION XE(D,N), Q(N), QX(D,N)
      INTEGER IQ(2*M+1), I, J, IFAIL
      EXTERNAL E01TMF, E01TNF
      READ (5,*)
      READ (5,*) ((X(J,I), J=1,D), F(I), I=1,M)
      IFAIL = 0
      CALL E01TMF(M, X, F, 0, 0, IQ, RQ, IFAIL)
      DO 20 I = 1, N
         DO 10 J = 1, D
            XE(J,I) = DBLE(I)/10
   10    CONTINUE
   20 CONTINUE
      CALL E01TNF(M, X, F, IQ, RQ, N, XE, Q, QX, IFAIL)
      WRITE (6,30) ((XE(J,I), J=1,D), Q(I), I=1,N)
   30 FORMAT (8X,'XE',T60,'Q'/(6F10.4))
      END
