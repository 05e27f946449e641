from geogis.mapping.fourier.bands import band_pass as band_pass
from geogis.mapping.fourier.bands import directional_filter as directional_filter
from geogis.mapping.fourier.continuation import downward_continuation as downward_continuation
from geogis.mapping.fourier.continuation import upward_continuation as upward_continuation
from geogis.mapping.fourier.derivatives import derivative as derivative
from geogis.mapping.fourier.derivatives import tilt_angle as tilt_angle
from geogis.mapping.fourier.derivatives import total_gradient as total_gradient
