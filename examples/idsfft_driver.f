C     Akima's test of ACM Algorithm 526. Link it with the flags of
C     scatterfit-legacy config --with akima-acm-single --libs
C     Standard input: a heading, then 30 lines of X, Y, Z.
      PROGRAM QUINTS
      INTEGER NDP, NCP, NXI, NYI
      PARAMETER (NDP=30, NCP=4, NXI=6, NYI=5)
      REAL XD(NDP), YD(NDP), ZD(NDP), WK(5*NDP)
      REAL XI(NXI), YI(NYI), ZI(NXI,NYI)
      INTEGER IWK(31*NDP+NXI*NYI), I
      EXTERNAL IDSFFT
      DATA XI /0., 5., 10., 15., 20., 25./
      DATA YI /0., 5., 10., 15., 20./
      READ (5,*)
      READ (5,*) (XD(I), YD(I), ZD(I), I=1,NDP)
      CALL IDSFFT(1, NCP, NDP, XD, YD, ZD, NXI, NYI, XI, YI, ZI,
     *            IWK, WK)
      WRITE (6,10) ZI
   10 FORMAT (6F8.2)
      END
