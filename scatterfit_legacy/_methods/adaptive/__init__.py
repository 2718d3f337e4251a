"""The adaptive spline: a partition-of-unity interpolant of polyharmonic radial basis functions.

    s(x) = Σⱼ wⱼ(u) sⱼ(u) / Σⱼ wⱼ(u),    sⱼ(u) = Σᵢ cᵢ φ(|u − uᵢ|) + p(u),    u = T(x).

T is the frame: a rotation, a monotone warp of each axis and then a matrix (`frame.py`). Patch j is a box from recursive
bisection of the nodes uᵢ (`patches.py`), and its weight wⱼ a product of cubic smoothsteps. sⱼ is a polyharmonic spline
through the patch's nodes. By the power, φ(r) is −r, −r^1.5, r² ln r², r³ or −r⁵, and p is a polynomial of degree 0, 0,
1, 1 or 2. The coefficients solve (K + D) c + P a = f with Pᵀc = 0: K holds φ between the nodes, P their monomials, and
the diagonal D is the smoothing. In wide gaps s is blended into the same kind of spline through the means of blocks of
nodes (`levels.py`). Very noisy readings are replaced by such means everywhere (`smoothing.py`).

Cross-validation chooses T (`frame_search.py`), and then the power and the smoothing (`kernel_choice.py`).
On uneven nodes, `accuracy.py` checks the result.
`method.py` takes these steps in order. The sums themselves are in fortran/methods/adaptive/.
"""
