C     Stands for another vendor's library: one object with a routine
C     that the program needs, and its own X04AAF and X02ALF.
      SUBROUTINE VENDOR
      WRITE (6,*) 'VENDOR'
      END

      SUBROUTINE X04AAF(IFLAG, NERR)
      IF (IFLAG .EQ. 0) NERR = 6
      END

      DOUBLE PRECISION FUNCTION X02ALF()
      X02ALF = HUGE(1D0)
      END
