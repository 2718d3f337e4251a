C     What IFAIL does about two coincident nodes.
C     Standard input: IFAIL, and a unit for messages (0 to keep the
C     default). Unit 21 is opened on the file errors.txt.
      PROGRAM ERRORS
      INTEGER M
      PARAMETER (M=6)
      DOUBLE PRECISION X(M), Y(M), RQ(6*M+5)
      INTEGER IQ(2*M+1), IFAIL, NERR
      EXTERNAL E01SGF, X04AAF
      DATA X /0D0, 1D0, 0D0, 1D0, 1D0, 2D0/
      DATA Y /0D0, 0D0, 1D0, 1D0, 0D0, 3D0/
      READ (5,*) IFAIL, NERR
      IF (NERR .EQ. 21) OPEN (21, FILE='errors.txt')
      IF (NERR .NE. 0) CALL X04AAF(1, NERR)
      CALL X04AAF(0, NERR)
      WRITE (6,10) 'UNIT', NERR
      CALL E01SGF(M, X, Y, X, 0, 0, IQ, 2*M+1, RQ, 6*M+5, IFAIL)
      WRITE (6,10) 'IFAIL', IFAIL
   10 FORMAT (1X,A,I4)
      END
