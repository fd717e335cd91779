import io

import openpyxl


def workbook(edit=None, **sheets):
    """An xlsx file with these rows. `edit` may change the first sheet before it is saved."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book.worksheets[0])
    book.save(file)
    return file.getvalue()
