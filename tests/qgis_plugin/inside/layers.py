"""Inputs as QGIS users have them."""

import shutil
import subprocess

from desk import CURACO, PROJECT, add, new_folder, refusal, rows, run, run_and_load
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsField,
    QgsGeometry,
    QgsProcessingFeatureSourceDefinition,
    QgsRasterLayer,
    QgsRectangle,
    QgsReferencedRectangle,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QVariant

# On the equator at sea level GRS 80 gives this, so the free-air anomaly is the excess over it.
EQUATOR = 978032.67715
GAUSS_KRUGER = QgsCoordinateReferenceSystem("EPSG:22193")
FIELDS = "field=estación:string&field=cota:double&field=g_obs:double"


def station(layer, name, excess):
    feature = QgsFeature(layer.fields())
    feature["estación"], feature["cota"], feature["g_obs"] = name, 0.0, EQUATOR + excess
    feature.setGeometry(QgsGeometry.fromWkt(f"POINT({-78 + excess / 1000} 0)"))
    return feature


def in_memory(count):
    layer = QgsVectorLayer(f"Point?crs=EPSG:4326&{FIELDS}", "línea 1/2", "memory")
    layer.dataProvider().addFeatures([station(layer, f"{i:03}", i) for i in range(count)])
    return layer


def free_air(source, **values):
    out = run("anomalies", INPUT=source, STANDARD="grs80", **values)["OUTPUT"]
    return [(name, round(value, 3)) for name, value in rows(out, "station", "free_air")]


def check_selection_of_a_memory_layer_keeps_its_order():
    layer = add(in_memory(60))
    layer.selectByExpression("to_int(estación) % 3 = 1")
    selection = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    assert free_air(selection) == [(f"{i:03}", i) for i in range(1, 60, 3)]
    layer.removeSelection()
    assert "selection" in refusal("anomalies", INPUT=selection)


def check_filtered_layer_inside_a_geopackage_with_unsaved_edits():
    path, options = str(new_folder() / "campaña.gpkg"), QgsVectorFileWriter.SaveVectorOptions()
    for options.layerName, count in (("stations", 2), ("línea", 6)):
        QgsVectorFileWriter.writeAsVectorFormatV3(
            in_memory(count), path, PROJECT.transformContext(), options
        )
        options.actionOnExistingFile = QgsVectorFileWriter.CreateOrOverwriteLayer
    layer = add(QgsVectorLayer(f"{path}|layername=línea", "línea"))
    assert [value for _, value in free_air(layer.id())] == [0, 1, 2, 3, 4, 5]
    layer.setSubsetString("estación >= '003'")
    layer.startEditing()
    layer.deleteFeature(5)
    layer.changeAttributeValue(6, layer.fields().indexOf("g_obs"), EQUATOR + 50)
    layer.addFeatures([station(layer, "new 1", 7), station(layer, "new 2", 8)])
    assert free_air(layer) == [("003", 3), ("005", 50), ("new 1", 7), ("new 2", 8)]
    layer.rollBack()


def check_delimited_text_without_geometry_and_with_a_virtual_field():
    path = new_folder() / "libreta.txt"
    path.write_text("Campaña\nestación;lon;lat;cota;dg\nÑ1;-78;0;0;1.5\nÑ2;-78.1;0;0;2.5\n")
    uri = f"{path.as_uri()}?type=csv&delimiter=;&skipLines=1&geomType=none"
    layer = add(QgsVectorLayer(uri, "libreta", "delimitedtext"))
    layer.addExpressionField(f"dg + {EQUATOR}", QgsField("gravedad", QVariant.Double))
    assert "“CRS of the input”" in refusal("anomalies", INPUT=layer)
    crs = QgsCoordinateReferenceSystem("EPSG:4326")
    assert free_air(layer, CRS=crs) == [("Ñ1", 1.5), ("Ñ2", 2.5)]


def check_a_table_that_qgis_misreads_is_read_from_its_file():
    path = new_folder() / "planilla.csv"
    path.write_bytes("estación;lon;lat;cota;g_obs\nÑ07;-78,5;0;0;978033,67715\n".encode("cp1252"))
    assert free_air(add(QgsVectorLayer(str(path), "planilla")), CRS="EPSG:4326") == [("Ñ07", 1)]


def check_output_as_csv_comes_back_as_points():
    out = new_folder() / "anomalías & más.csv"
    (layer,) = run_and_load("anomalies", INPUT=in_memory(5), OUTPUT=str(out))
    assert (layer.name(), layer.crs().authid()) == ("anomalías & más", "EPSG:4326")
    assert next(layer.getFeatures()).geometry().asWkt() == "Point (-78 0)"
    assert len(layer.renderer().rootRule().children()) > 2


def check_crs_set_on_a_raster_layer_counts():
    layer = add(QgsRasterLayer(str(CURACO / "bouguer.tif"), "bouguer"))
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:22183"))
    (result,) = run_and_load("regional", INPUT=layer, RADIUS=3000)
    assert result.crs().authid() == "EPSG:22183"
    assert result.extent() == layer.extent()


def check_extent_drawn_in_another_crs():
    layer = add(QgsVectorLayer(str(CURACO / "anomalies.gpkg"), "anomalies"))
    box = QgsRectangle(3380000, 5735000, 3390000, 5740000)
    degrees = GAUSS_KRUGER.fromEpsgId(4221)
    drawn = QgsCoordinateTransform(layer.crs(), degrees, PROJECT).transformBoundingBox(box)
    bounds = QgsReferencedRectangle(drawn, degrees)
    (raster,) = run_and_load("grid", INPUT=layer, VALUE="bouguer", SPACING=500, BOUNDS=bounds)
    assert raster.extent().contains(box)
    assert box.buffered(1000).contains(raster.extent())


def check_outputs_are_replaced_only_when_asked_and_never_under_a_layer():
    out = shutil.copy(CURACO / "dem.tif", new_folder() / "old.tif")
    before, values = out.read_bytes(), {"INPUT": str(CURACO / "bouguer.tif"), "OUTPUT": str(out)}
    assert "“Replace existing outputs”" in refusal("regional", **values)
    layer = add(QgsRasterLayer(str(out), "old"))
    assert "open in the project" in refusal("regional", **values, OVERWRITE=True)
    assert out.read_bytes() == before
    PROJECT.removeMapLayer(layer)
    run("regional", **values, OVERWRITE=True)
    assert out.read_bytes() != before


def check_delimited_points_keep_the_zeros_of_names_and_the_zones_of_times():
    path = new_folder() / "puntos.csv"
    lines = [f"{i:03},-78,0,0,{EQUATOR + i},2024-03-10T09:00:00-03:00" for i in (6, 7, 8)]
    path.write_text("\n".join(["station,lon,lat,cota,g_obs,time", *lines]))
    uri = f"{path.as_uri()}?type=csv&detectTypes=yes&xField=lon&yField=lat&crs=EPSG:4326"
    layer = add(QgsVectorLayer(uri, "puntos", "delimitedtext"))
    layer.setSubsetString("station > 6")
    assert rows(run("anomalies", INPUT=layer)["OUTPUT"], "station", "time") == [
        [name, "2024-03-10T09:00:00.000-03:00"] for name in ("007", "008")
    ]


def check_part_of_a_geopackage_keeps_its_times_in_utc():
    text, path = new_folder() / "a.csv", new_folder() / "a.gpkg"
    lines = [f"{name},-78,0,0,{EQUATOR},2024-03-10T12:00:00Z" for name in "AB"]
    text.write_text("\n".join(["station,lon,lat,cota,g_obs,time", *lines]))
    subprocess.run(["ogr2ogr", "-oo", "AUTODETECT_TYPE=YES", path, text], check=True)
    layer = add(QgsVectorLayer(str(path), "a"))
    assert layer.fields().field("time").type() == QVariant.DateTime
    layer.setSubsetString("station = 'B'")
    out = run("anomalies", INPUT=layer, CRS="EPSG:4326")["OUTPUT"]
    assert rows(out, "station", "time") == [["B", "2024-03-10T12:00:00.000Z"]]


def check_layer_or_raster_gets_a_temporary_output_of_its_own_kind():
    (points,) = run_and_load("transform", INPUT=in_memory(1), TO="EPSG:32717")
    assert points.crs().authid() == "EPSG:32717"
    assert abs(points.extent().xMinimum() - 833978.56) < 0.01  # 3° from the zone's meridian
    box = QgsReferencedRectangle(QgsRectangle(3380000, 5735000, 3390000, 5740000), GAUSS_KRUGER)
    values = {"INPUT": str(CURACO / "bouguer.tif"), "TO": "EPSG:32719", "BOUNDS": box}
    (raster,) = run_and_load("transform", **values)
    assert raster.name() == "Transform coordinates"
    assert 10000 < raster.extent().width() < 11500
