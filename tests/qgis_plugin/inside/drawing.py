"""The styles, as QGIS draws them."""

from desk import PROJECT, add, new_folder, settle
from geogis_qgis import results, shading, styles
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize


def styled(definition, features, style, field=None):
    layer = add(QgsVectorLayer(definition, style, "memory"))
    for wkt, *cells in features:
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        feature.setAttributes(cells)
        layer.dataProvider().addFeature(feature)
    styles.apply(layer, style, field, "")
    return layer


def drawn(*layers):
    """The colour at each (x, y) that is not white, on a map from -100 to 100."""
    settings = QgsMapSettings()
    settings.setLayers(list(layers))
    settings.setOutputDpi(100)
    settings.setOutputSize(QSize(200, 200))
    settings.setExtent(QgsRectangle(-100, -100, 100, 100))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    pixels = {(x - 99.5, 99.5 - y): image.pixelColor(x, y) for x in range(200) for y in range(200)}
    return {place: colour for place, colour in pixels.items() if colour.lightness() < 235}


def check_an_arrow_points_along_its_components():
    rows = [("POINT(0 0)", -0.003, 0.004), ("POINT(0 0)", None, None)]
    layer = styled("Point?field=east:double&field=north:double", rows, "arrows")
    x, y = max(drawn(layer), key=lambda place: place[0] ** 2 + place[1] ** 2)
    assert layer.name() == "arrows, up to 0.005 m"
    assert y > 40
    assert abs(x / y + 3 / 4) < 0.05


def check_ties_are_blue_below_zero_grey_at_it_and_red_above():
    rows = [(f"LINESTRING(-90 {y}, 90 {y})", y / 2000) for y in (-50, 0, 50)]
    rows.append(("LINESTRING(-90 80, 90 80)", None))
    pixels = drawn(styled("LineString?field=residual:double", rows, "ties", "residual"))
    low, zero, high = (pixels[0.5, y + 0.5] for y in (-50, 0, 50))
    assert low.blue() > low.red() + 50
    assert zero.blue() == zero.red()
    assert high.red() > high.blue() + 50
    assert any(y > 75 for _, y in pixels)


def check_a_loss_of_gravity_is_blue_even_where_no_station_has_gained():
    rows = [(f"POINT({20 * i} 0)", value) for i, value in enumerate((-0.09, -0.05, -0.001))]
    pixels = drawn(styled("Point?field=change:double", rows, "changes", "change"))
    assert all(pixels[x, 0.5].blue() > pixels[x, 0.5].red() + 50 for x in (0.5, 20.5))
    assert (40.5, 0.5) not in pixels  # Nearly white.


def check_ticks_of_a_closed_low_point_inward_whichever_way_it_runs():
    corners = ["-50 -50", "50 -50", "50 50", "-50 50", "-50 -50"]
    fields = "field=level:double&field=is_index:boolean&field=closed_low:boolean"
    for ring in (corners, corners[::-1]):
        rows = [(f"LINESTRING({','.join(ring)})", 1.0, False, True)]
        layer = styled(f"LineString?{fields}", rows, "contours", "level")
        layer.setLabelsEnabled(False)
        reach = {max(abs(x), abs(y)) for x, y in drawn(layer)}
        assert min(reach) < 49
        assert max(reach) < 51


def check_no_station_is_left_undrawn():
    for values in ([1.0, 2.5, 1e6, None], [3.0] * 4, [None] * 4):
        rows = [(f"POINT({20 * i} 0)", value) for i, value in enumerate(values)]
        layer = styled("Point?field=value:double", rows, "stations", "value")
        assert {round(x / 20) for x, _ in drawn(layer)} == {0, 1, 2, 3}


def check_shading_leaves_flat_ground_its_colour_and_lights_a_ridge_from_the_west():
    path = new_folder() / "ridge.asc"
    line = " ".join(str(max(0, 4 - abs(x - 14)) + 2 * (x > 0)) for x in range(20))
    path.write_text(
        "ncols 20\nnrows 20\nxllcorner -100\nyllcorner -100\ncellsize 10\n" + f"{line}\n" * 20
    )
    raster = add(QgsRasterLayer(str(path), "ridge"))
    styles.apply(raster, "magnitude", None, "m")
    results.dress_node(raster, "m", PROJECT)
    settle()
    (shade,) = filter(shading.is_shading, PROJECT.mapLayers().values())
    plain, shaded = drawn(raster), drawn(shade, raster)
    flat, west, east = (
        shaded[x, 0.5].lightness() - plain[x, 0.5].lightness() for x in (-50.5, 15.5, 75.5)
    )
    assert abs(flat) <= 2, (flat, west, east)
    assert west > 5 > -5 > east, (flat, west, east)
