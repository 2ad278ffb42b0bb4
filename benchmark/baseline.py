"""The unit of time: one MUMPS Cholesky factorisation with the pattern of the paper's finest grid."""

import time

import numpy as np
from petsc4py import PETSc
from scipy import sparse

CELLS, ORDER, COMPONENTS = 18, 10, 2


def matrix() -> sparse.csr_matrix:
    """Positive definite, with every pair of functions coupled that share a cell, uncondensed."""
    line = sparse.lil_matrix((CELLS * ORDER + 1,) * 2)
    for start in range(0, CELLS * ORDER, ORDER):
        line[start : start + ORDER + 1, start : start + ORDER + 1] = -1.0
    pattern = -sparse.kron(sparse.kron(line, line, "csr"), np.ones((COMPONENTS, COMPONENTS)), "csr")
    assert pattern.shape[0] == 65_522 and round(pattern.nnz, -5) == 18_700_000
    return pattern + sparse.diags(np.diff(pattern.indptr) + 2.0)


def seconds(csr: sparse.csr_matrix) -> float:
    """The processor time of the analysis and the factorisation."""
    mat = PETSc.Mat().createAIJ(csr.shape, csr=(csr.indptr, csr.indices, csr.data), comm=PETSc.COMM_SELF)
    mat.setOption(PETSc.Mat.Option.SPD, True)
    pc = PETSc.PC().create(PETSc.COMM_SELF)
    pc.setOperators(mat)
    pc.setType(PETSc.PC.Type.CHOLESKY)
    pc.setFactorSolverType("mumps")
    start = time.process_time()
    pc.setUp()
    elapsed = time.process_time() - start
    assert pc.getFactorMatrix().getMumpsInfog(1) >= 0
    pc.destroy()
    mat.destroy()
    return elapsed


if __name__ == "__main__":
    csr = matrix()
    print(min(seconds(csr) for _ in range(3)))
