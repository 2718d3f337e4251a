C     Franke and Nielson's Method I, on the data of NAG's E01SEF
C     example. Standard input: a heading, then 30 lines of X, Y, F.
      PROGRAM METH1
      INTEGER M
      PARAMETER (M=30)
      DOUBLE PRECISION X(M), Y(M), F(M), FNODES(5*M), WRK(6*M)
      DOUBLE PRECISION RNW, RNQ, PX, PY, PF(7)
      INTEGER I, J, NW, NQ, MINNQ, IFAIL
      EXTERNAL E01SEF, E01SFF
      READ (5,*)
      READ (5,*) (X(I), Y(I), F(I), I=1,M)
C     With RNQ and NQ zero, RNW and NW may stay unset.
      RNQ = 0
      NQ = 0
      IFAIL = 0
      CALL E01SEF(M, X, Y, F, RNW, RNQ, NW, NQ, FNODES, MINNQ, WRK,
     *            IFAIL)
      WRITE (6,30) RNW, RNQ, MINNQ
      DO 20 J = 17, 2, -3
         PY = J
         DO 10 I = 1, 7
            PX = 3*I
            CALL E01SFF(M, X, Y, F, RNW, FNODES, PX, PY, PF(I), IFAIL)
   10    CONTINUE
         WRITE (6,40) PF
   20 CONTINUE
   30 FORMAT (' RNW',F8.2,'   RNQ',F8.2,'   MINNQ',I4)
   40 FORMAT (7F8.2)
      END
