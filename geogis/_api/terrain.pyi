from geogis.anomalies.density import DensityEstimate as DensityEstimate
from geogis.anomalies.density import estimate_density as estimate_density
from geogis.anomalies.isostasy import compute_isostatic as compute_isostatic
from geogis.anomalies.isostasy import compute_root_depth as compute_root_depth
from geogis.anomalies.terrain.correction import compute_terrain as compute_terrain
from geogis.io.dem import open_dem as open_dem
from geogis.reports.density_report import plot_density as plot_density
