"""Direct constrained assembly."""

from hybcy._simd cimport LANES

lanes = LANES
