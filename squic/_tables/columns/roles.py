"""Which columns of a body are variables, which one labels the rows, and which are left out."""

import numpy as np
import pandas as pd

from squic._base.messages import Message
from squic._base.names import counted, listed, quoted
from squic._base.types import Indices, Mask
from squic._tables.cells import NUMBER, TEXT, as_cells, count, parse, spread
from squic._tables.columns import labels as label_rules
from squic._tables.columns.body import Body, Finder
from squic._tables.reading import AUTO, Reading

_MOST_DOUBTS = 5  # of one kind


class Roles:
    """The columns that are not variables: `text`, and `keys`, whose numbers only identify a row."""

    def __init__(self, body: Body, present: Mask, asked: set[int], reading: Reading) -> None:
        self.body, self.present, self.reading = body, present.copy(), reading
        self.first = int(np.argmax(present))
        self.numbers = count(body.kinds == NUMBER, 0).astype(int)
        self.words = count(body.kinds == TEXT, 0).astype(int)
        self.text = [k for k in np.flatnonzero(self.words).tolist() if k not in asked and self._is_text(k)]
        self.keys: dict[int, str] = {}
        self.doubts: dict[int, str] = {}
        self.annotations = set(body.annotations) - asked - set(body.index)
        if reading.labels == AUTO:
            for k in np.flatnonzero(self.numbers).tolist():
                if k not in asked and k not in self.text and (kind := self._kind_of_key(k)):
                    self.keys[k] = kind

    def labels(self, column: int) -> pd.Index:
        """The column as written. A column of clock times joins the dates before it."""
        labels, after = self.body.column(column), column + 1
        dated = labels.dtype.kind == "O" and label_rules.looks_like_date(str(labels[0]))
        if dated and after in self.text and all(map(label_rules.looks_like_clock, self.examples(after))):
            self.present[after] = False
            return labels.astype(str) + " " + self.body.column(after).astype(str)
        return labels

    def variables(self, taken: set[int | None]) -> Indices:
        """The columns that remain, with a word on each that is passed over."""
        body, remaining = self.body, self.present.copy()
        remaining[[k for k in taken if k is not None]] = False
        if annotations := [k for k in sorted(self.annotations) if remaining[k]]:
            titles = listed(map(body.title, annotations))
            self.reading.note("left out {0}: {1}", counted(len(annotations), "extra column"), titles)
        remaining[annotations] = False
        self.reading.doubts += [doubt for k, doubt in self.doubts.items() if remaining[k]][:_MOST_DOUBTS]
        for k, kind in self.keys.items():
            if remaining[k]:
                report = self.reading.notes if kind == label_rules.ROW_NUMBERS else self.reading.doubts
                template = "left out column {0}, which holds {1} ({labels:None} keeps it)"
                report.append(Message(template, body.title(k), kind))
        if text := [k for k in self.text if remaining[k]]:
            self.reading.doubts.append(
                f"left out {counted(len(text), 'column')} of text: {listed(map(body.title, text))}, "
                f"with cells such as {quoted(self.examples(text[0])[0])}"
            )
        remaining[[*self.keys, *self.text]] = False
        if void := np.flatnonzero(remaining & (self.numbers + self.words == 0)).tolist():
            self.reading.doubts.append(
                f"left out {counted(len(void), 'column')} without any value: {listed(map(body.title, void))}"
            )
        remaining[void] = False
        return np.flatnonzero(remaining)

    def follows_a_variable(self, column: int) -> bool:
        return any(self.numbers[k] and k not in self.keys and k not in self.text for k in range(column))

    def examples(self, column: int) -> list[str]:
        is_text = self.body.kinds[:, column] == TEXT
        rows = range(len(is_text)) if is_text.all() else np.flatnonzero(is_text)
        return [self.body.cell(row, column).strip() for row in spread(rows, 8)]

    def _is_text(self, column: int) -> bool:
        """A column of words, rather than of numbers with some words that must be reported."""
        numbers, words = self.numbers[column], self.words[column]
        if column in self.body.index or (
            column == self.first and label_rules.names_a_key(self.body.given_name(column))
        ):
            return True
        if numbers * (1 if column == self.first else 10) >= words:
            return False
        examples = self.examples(column)
        other_mark = "," if self.body.decimal == "." else "."
        if np.mean(parse(as_cells(examples), other_mark)[1] == NUMBER) > 0.5:
            return False
        # Names differ from each other, and do not start like "<0.1"; a gene may well be called 7.
        varied = len(set(examples)) > len(examples) / 2 and not examples[0].startswith(("<", ">"))
        return not numbers or varied

    def _kind_of_key(self, column: int) -> str | None:
        body, name = self.body, self.body.given_name(column)
        unnamed = body.names is not None and not name
        if name and column in body.index:
            return "the file's index"
        if self.words[column] or not (column == self.first or unnamed or label_rules.may_be_labels(name)):
            return None
        values = body.values[:, column]
        values = values[~np.isnan(values)]
        if kind := label_rules.labels_by_name(name, values):
            return kind
        if unnamed and column != self.first:
            if label_rules.counts_steadily(values):
                return label_rules.ROW_NUMBERS
            self.doubts[column] = Message(
                "column {0} has no name, and was kept as {1}; if it is not a variable, use {exclude:{0}}",
                column + 1,
                body.name(column),
            )
        if column != self.first or np.count_nonzero(self.numbers) == 1:
            return None
        if unnamed:
            return label_rules.ROW_NUMBERS
        if label_rules.are_compact_dates(values):
            return "dates"
        if label_rules.counts_steadily(values):
            return label_rules.STEADY_COUNT
        if label_rules.moves_one_way(values):
            self.doubts[column] = Message(
                "column {0} is in order, and was kept as a variable; if it labels the rows, use {labels:{1}}",
                body.title(column),
                column + 1,
            )
        return None


def label_column(roles: Roles, finder: Finder, reading: Reading) -> int | None:
    if reading.labels is None:
        return None
    if reading.labels != AUTO:
        return finder.find(reading.labels, "{labels}")[0]
    excluded = {k for wanted in (*reading.exclude, *reading.aside) for k in finder.by_name(wanted)}
    candidates = sorted({*roles.text, *roles.keys} - excluded - roles.annotations)
    if not candidates:
        return None

    def tells_rows_apart(column: int) -> bool:
        if column in roles.body.index and roles.body.given_name(column):
            return True
        if column in roles.keys:
            return roles.keys[column] != label_rules.ROW_NUMBERS
        examples = roles.examples(column)
        return len(set(examples)) > 0.7 * len(examples) or label_rules.looks_like_date(examples[0])

    candidates.sort(key=lambda column: column not in roles.body.index)
    # Dates or names say more than the row numbers or the group that may stand before them.
    label = next(filter(tells_rows_apart, candidates), candidates[0])
    if label != roles.first and not tells_rows_apart(label):
        return None
    _report_labels(label, roles, reading)
    return label


def _report_labels(label: int, roles: Roles, reading: Reading) -> None:
    title, kind, examples = roles.body.title(label), roles.keys.get(label), roles.examples(label)
    if kind == label_rules.STEADY_COUNT:
        reading.doubt(
            "column {0} counts steadily, and was taken as row labels; if it is data, use {labels:None}", title
        )
    elif label in roles.body.index:
        reading.note("took column {0} as row labels", title)
    elif kind is None and all(map(label_rules.looks_like_quantity, examples)):
        reading.doubts.append(
            f"column {title} was taken as row labels, because cells such as {quoted(examples[0])} are not "
            "plain numbers; if it is data, mend them"
        )
    elif kind is None and roles.follows_a_variable(label) and not label_rules.looks_like_date(examples[0]):
        reading.doubts.append(
            f"took column {title} as row labels: it holds text such as {quoted(examples[0])}"
        )
    else:
        reading.notes.append(f"took column {title} as row labels" + (f" ({kind})" if kind else ""))
    if reading.variables is None and label_rules.names_variables(roles.body.given_name(label)):
        reading.doubt(
            "each row is a {0}, but the columns were taken as the variables: "
            "use {variables:rows}, or {variables:columns} if that is meant",
            title,
        )
