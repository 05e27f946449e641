from geogis.core.angles import format_angle as format_angle
from geogis.core.angles import parse_angle as parse_angle
from geogis.geodesy.candidates import list_operations as list_operations
from geogis.geodesy.datum_fit import DatumFit as DatumFit
from geogis.geodesy.datum_fit import fit_datum as fit_datum
from geogis.geodesy.heights import convert_heights as convert_heights
from geogis.geodesy.shifts import DatumShift as DatumShift
from geogis.tools._transforming import transform as transform
