import openpyxl
import pytest


@pytest.fixture
def saved(tmp_path):
    def save(content, encoding="utf-8"):
        path = tmp_path / "table"
        if isinstance(content, str):
            path.write_bytes(content.encode(encoding))
        else:
            book = openpyxl.Workbook()
            book.active.append(["Cover page"])
            sheet = book.create_sheet("Data")
            for row in content:
                sheet.append(row)
            book.save(path)
        return path

    return save
