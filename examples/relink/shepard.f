C     A plain QSHEP2, written for this project from the description of
C     Renka's method. It stands for the old copy in a program's sources.
C     It keeps no cells, so every search tests all the nodes.
      SUBROUTINE QSHEP2(N, X, Y, F, NQ, NW, NR, LCELL, LNEXT, XMIN,
     *                  YMIN, DX, DY, RMAX, RSQ, A, IER)
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      DIMENSION X(N), Y(N), F(N), LCELL(NR,NR), LNEXT(N), RSQ(N), A(5,N)
      DIMENSION NEAR(40), S(0:40), B(6,6), ROW(6)
      PARAMETER (TOL=0.01D0)
      L = MIN(40, N-1)
      IER = 1
      IF (NQ.LT.5 .OR. NW.LT.1 .OR. MAX(NQ,NW).GT.L .OR. NR.LT.1) RETURN
      XMIN = MINVAL(X)
      YMIN = MINVAL(Y)
      DX = (MAXVAL(X) - XMIN)/NR
      DY = (MAXVAL(Y) - YMIN)/NR
      DO 60 K = 1, N
         CALL NEARBY(K, N, X, Y, L, NEAR, S)
         IER = 2
         IF (S(1) .EQ. 0) RETURN
         CALL CUT(NW, L, S, MW, RSQ(K))
         CALL CUT(NQ, L, S, M, RQSQ)
         H = SQRT(SUM(S(1:M))/M)
         B = 0
         MDONE = 0
C        Add the neighbours' rows, and widen while the fit is weak.
   10    RQ = SQRT(RQSQ)
         DO 20 I = MDONE + 1, M
            U = (X(NEAR(I)) - X(K))/H
            V = (Y(NEAR(I)) - Y(K))/H
            W = (RQ - SQRT(S(I)))/(RQ*SQRT(S(I)))
            ROW = W*(/ U*U, U*V, V*V, U, V, F(NEAR(I)) - F(K) /)
            CALL ROTATE(B, ROW)
   20    CONTINUE
         IF (RQ*WEAK(B) .LT. TOL .AND. M .LT. L) THEN
            MORE = M + 1
            IF (MDONE .EQ. 0 .AND. MW .GT. M) MORE = M + 2
            MDONE = M
            CALL CUT(MORE, L, S, M, RQSQ)
            GO TO 10
         END IF
C        If it is still weak, damp the second-order terms.
         IF (RQ*WEAK(B) .LT. TOL) THEN
            DO 30 I = 1, 3
               ROW = 0
               ROW(I) = 1
               CALL ROTATE(B, ROW)
   30       CONTINUE
            IER = 3
            IF (RQ*WEAK(B) .LT. TOL) RETURN
         END IF
         DO 40 I = 5, 1, -1
            A(I,K) = (B(I,6) - SUM(B(I,I+1:5)*A(I+1:5,K)))/B(I,I)
   40    CONTINUE
         A(:,K) = A(:,K)/(/ H*H, H*H, H*H, H, H /)
   60 CONTINUE
      RMAX = SQRT(MAXVAL(RSQ))
      IER = 0
      END

      FUNCTION QS2VAL(PX, PY, N, X, Y, F, NR, LCELL, LNEXT, XMIN, YMIN,
     *                DX, DY, RMAX, RSQ, A)
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      DIMENSION X(N), Y(N), F(N), LCELL(NR,NR), LNEXT(N), RSQ(N), A(5,N)
      CALL QS2GRD(PX, PY, N, X, Y, F, NR, LCELL, LNEXT, XMIN, YMIN,
     *            DX, DY, RMAX, RSQ, A, QS2VAL, QX, QY, IER)
      END

      SUBROUTINE QS2GRD(PX, PY, N, X, Y, F, NR, LCELL, LNEXT, XMIN,
     *                  YMIN, DX, DY, RMAX, RSQ, A, Q, QX, QY, IER)
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      DIMENSION X(N), Y(N), F(N), LCELL(NR,NR), LNEXT(N), RSQ(N), A(5,N)
C     Each of these holds a value and its two derivatives.
      DIMENSION G(3), W(3), SW(3), SWG(3)
      SW = 0
      SWG = 0
      DO 10 K = 1, N
         U = PX - X(K)
         V = PY - Y(K)
         D = SQRT(U*U + V*V)
         IF (D*D .GE. RSQ(K)) GO TO 10
         G(1) = F(K) + SUM(A(:,K)*(/ U*U, U*V, V*V, U, V /))
         G(2) = 2*A(1,K)*U + A(2,K)*V + A(4,K)
         G(3) = 2*A(3,K)*V + A(2,K)*U + A(5,K)
         IF (D .EQ. 0) THEN
            SW = (/ 1, 0, 0 /)
            SWG = G
            GO TO 20
         END IF
         T = 1/D - 1/SQRT(RSQ(K))
         W = (/ T*T, -2*T*U/D**3, -2*T*V/D**3 /)
         SW = SW + W
         SWG = SWG + W*G(1)
         SWG(2:3) = SWG(2:3) + W(1)*G(2:3)
   10 CONTINUE
   20 IER = MERGE(2, 0, SW(1) .EQ. 0)
      IF (IER .EQ. 2) SW(1) = 1
      Q = SWG(1)/SW(1)
      QX = (SWG(2) - Q*SW(2))/SW(1)
      QY = (SWG(3) - Q*SW(3))/SW(1)
      END

C     The L nearest neighbours of node K, and their squared distances.
      SUBROUTINE NEARBY(K, N, X, Y, L, NEAR, S)
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      DIMENSION X(N), Y(N), NEAR(L), S(0:L)
      S = HUGE(S)
      S(0) = 0
      DO 20 J = 1, N
         D = (X(J) - X(K))**2 + (Y(J) - Y(K))**2
         IF (J .EQ. K .OR. D .GE. S(L)) GO TO 20
         I = COUNT(S(1:L) .LE. D) + 1
         S(I+1:L) = S(I:L-1)
         NEAR(I+1:L) = NEAR(I:L-1)
         S(I) = D
         NEAR(I) = J
   20 CONTINUE
      END

C     At least WANT neighbours, with equidistant ones kept together.
      SUBROUTINE CUT(WANT, L, S, M, RSQ)
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      INTEGER WANT
      DIMENSION S(0:L)
      DO 10 J = WANT + 1, L
         M = J - 1
         RSQ = S(J)
         IF ((S(J) - S(M))/S(J) .GE. 1D-5) RETURN
   10 CONTINUE
      M = L
      RSQ = 1.1D0*S(L)
      END

C     Takes one more row into the triangular factor B.
      SUBROUTINE ROTATE(B, ROW)
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      DIMENSION B(6,6), ROW(6), T(6)
      DO 10 I = 1, 5
         R = HYPOT(B(I,I), ROW(I))
         IF (R .EQ. 0) GO TO 10
         T = (B(I,I)*B(I,:) + ROW(I)*ROW)/R
         ROW = (B(I,I)*ROW - ROW(I)*B(I,:))/R
         B(I,:) = T
   10 CONTINUE
      END

      FUNCTION WEAK(B)
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      DIMENSION B(6,6)
      WEAK = MINVAL((/ (ABS(B(I,I)), I = 1, 5) /))
      END
