C     Renka and Cline's method, on the data of NAG's E01SAF example.
C     Standard input: a heading, then 30 lines of X, Y, F.
      PROGRAM CUBICS
      INTEGER M
      PARAMETER (M=30)
      DOUBLE PRECISION X(M), Y(M), F(M), GRADS(2,M), PX, PY, PF(7)
      INTEGER TRIANG(7*M), I, J, IFAIL
      EXTERNAL E01SAF, E01SBF
      READ (5,*)
      READ (5,*) (X(I), Y(I), F(I), I=1,M)
      IFAIL = 0
      CALL E01SAF(M, X, Y, F, TRIANG, GRADS, IFAIL)
      DO 20 J = 17, 2, -3
         PY = J
         DO 10 I = 1, 7
            PX = 3*I
            IFAIL = 0
            CALL E01SBF(M, X, Y, F, TRIANG, GRADS, PX, PY, PF(I), IFAIL)
   10    CONTINUE
         WRITE (6,30) PF
   20 CONTINUE
   30 FORMAT (7F8.2)
      END
