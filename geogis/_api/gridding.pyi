from geogis.mapping.comparison import CrossValidation as CrossValidation
from geogis.mapping.comparison import cross_validate as cross_validate
from geogis.mapping.gridding import krige_stations as krige_stations
