"""With QGIS in Spanish."""

import loop
import section
from desk import CURACO, PLAN, bench, from_menu, menu_action, picture, refusal, reset


def check_menu_and_dialog():
    def use(dialog):
        found = dialog.algorithm().parameterDefinition
        assert found("HEIGHT").description() == "Cota"
        assert found("DENSITY").description() == "Densidad (kg/m³)"
        assert found("DECIMAL").options() == ["punto", "coma"]
        picture("map_dialog", dialog)

    assert menu_action("map").text() == "Juego de mapas de Bouguer…"
    assert menu_action("engine").text() == "Configurar el motor…"
    from_menu("map", use)


def check_engine_answers_in_spanish_with_the_dialogs_labels():
    said = refusal("anomalies", INPUT=str(CURACO / "stations.csv"))
    assert "no declara su SRC. Indíquelo con «SRC de la entrada»" in said, said


def check_panels():
    if PLAN["pictures"]:
        loop.check_restore_one_suspect_drop_another_and_see_the_raster_change()
        reset()
        loop.check_drop_a_reading_and_adjust_again()
        reset()
        loop.check_a_group_remembers_its_report_and_its_dialog_has_its_files()
        reset()
        section.check_draw_a_line_and_a_body_drag_a_vertex_undo_and_save()
    assert bench().review().buttons["drop"].text() == "Descartar"
    panel = section.opened()
    panel.open_files(section.INTERPRETATION / "section.gpkg", CURACO / "stations.csv")
    section.answered(panel)
    assert "columna" in panel.status.text(), panel.status.text()
