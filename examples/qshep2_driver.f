C     Algorithm 660 in REAL, on the data of NAG's E01SGF example.
C     Link it with --with qshep-single.
C     Standard input: a heading, 30 lines of X, Y, F, another heading,
C     and 5 lines of PX, PY.
      PROGRAM QUAD2
      INTEGER N, NQ, NW, NR
      PARAMETER (N=30, NQ=13, NW=19, NR=3)
      REAL X(N), Y(N), F(N), RSQ(N), A(5,N)
      REAL XMIN, YMIN, DX, DY, RMAX, PX, PY, QS2VAL
      INTEGER LCELL(NR,NR), LNEXT(N), I, IER
      EXTERNAL QSHEP2, QS2VAL
      READ (5,*)
      READ (5,*) (X(I), Y(I), F(I), I=1,N)
      CALL QSHEP2(N, X, Y, F, NQ, NW, NR, LCELL, LNEXT, XMIN, YMIN,
     *            DX, DY, RMAX, RSQ, A, IER)
      IF (IER .NE. 0) STOP 1
      READ (5,*)
      WRITE (6,'(3A10)') 'PX', 'PY', 'Q'
      DO 10 I = 1, 5
         READ (5,*) PX, PY
         WRITE (6,'(3F10.2)') PX, PY, QS2VAL(PX, PY, N, X, Y, F, NR,
     *      LCELL, LNEXT, XMIN, YMIN, DX, DY, RMAX, RSQ, A)
   10 CONTINUE
      END
