import openpyxl
import pytest

import owmr


@pytest.fixture
def read(tmp_path):
    def read(content, name="a.csv", **options):
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(tmp_path / (name := "a.xlsx"))
        else:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return owmr.read(tmp_path / name, **options)

    return read
