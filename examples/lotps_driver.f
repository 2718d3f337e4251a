C     Local thin plate splines, implicitly typed, with the caller's own
C     grid lines. Standard input, list-directed:
C       NPI, then X, Y, F of each node;  NX, NY, then the grid lines;
C       NXO, XO;  NYO, YO.
      PROGRAM SPLINE
      PARAMETER (MAXP=500, MAXO=50, MAXW=9000)
      DIMENSION XI(MAXP), YI(MAXP), FI(MAXP), XO(MAXO), YO(MAXO)
      DIMENSION FO(MAXO*MAXO), ROW(MAXO), IWK(MAXW), WK(MAXW)
      READ (5,*) NPI, (XI(I), YI(I), FI(I), I=1,NPI)
      READ (5,*) IWK(1), IWK(2), (WK(I), I=1,IWK(1)+IWK(2)+4)
      READ (5,*) NXO, (XO(I), I=1,NXO)
      READ (5,*) NYO, (YO(I), I=1,NYO)
C     Offer too little room at first; KER = 4 returns the need.
      NIWK = 20
      NWK = 40
   10 CALL LOTPS(1, 0, NPI, XI, YI, FI, NXO, XO, NYO, YO, IWK, NIWK,
     *           NIWKU, WK, NWK, NWKU, FO, KER)
      WRITE (6,30) KER, NIWKU, NWKU
      IF (KER .EQ. 4 .AND. MAX(NIWKU, NWKU) .LE. MAXW) THEN
         NIWK = NIWKU
         NWK = NWKU
         GO TO 10
      END IF
      IF (KER .NE. 0) STOP 1
      WRITE (6,40) (FO(I), I=1,NXO*NYO)
C     The same values again, a row at a time. MODE 2 needs no sizes.
      DO 20 J = 1, NYO
         CALL LOTPS(2, 0, NPI, XI, YI, FI, NXO, XO, 1, YO(J), IWK, 0,
     *              NIWKU, WK, 0, NWKU, ROW, KER)
         IF (KER .NE. 0) STOP 2
         WRITE (6,40) (ROW(I), I=1,NXO)
   20 CONTINUE
      WRITE (6,30) KER, NIWKU, NWKU
   30 FORMAT (' KER',I3,'  NIWKU',I6,'  NWKU',I6)
   40 FORMAT (7F16.11)
      END
