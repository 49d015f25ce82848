package store

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// One wrong bit in a row's numbers could make retention remove every event, and no checksum of the content covers them.
// So the column spare has them twice more, as text. If those two copies agree, they are right.

// spareColumns are the numbers that each table's spare has, in order. The first is the table's key.
func spareColumns() map[string][]string {
	segment := []string{"last_seq", "end_offset", "received_at", "first_seq"}
	return map[string][]string{
		"commits":   segment,
		"blocks":    slices.Concat(segment, []string{"generation", "holes", "unreadable", "format"}),
		"log_state": {"trimmed_seq", "trimmed_offset"},
	}
}

func spareOf(numbers ...int64) string {
	var text []byte
	for _, number := range slices.Repeat(numbers, 2) {
		text = append(strconv.AppendInt(text, number, 10), ' ')
	}
	return string(text)
}

// numbersIn returns nil if a spare is itself damaged, or if the row is from a release that wrote none.
func numbersIn(spare string) (numbers []int64) {
	for field := range strings.FieldsSeq(spare[:len(spare)/2]) {
		number, _ := strconv.ParseInt(field, 10, 64)
		numbers = append(numbers, number)
	}
	if spareOf(numbers...) != spare {
		return nil
	}
	return numbers
}

// contradicts reports whether a spare is whole, and starts with other numbers than these.
func contradicts(spare string, numbers ...int64) bool {
	inSpare := numbersIn(spare)
	shared := min(len(inSpare), len(numbers))
	return !slices.Equal(inSpare[:shared], numbers[:shared])
}

// RestoreNumbers corrects the rows of the log whose numbers are damaged, and reports whether there were any.
func (s *Store) RestoreNumbers(ctx context.Context) (hasRestored bool, err error) {
	for table, columns := range spareColumns() {
		rows, err := s.contradictedRows(ctx, table, columns)
		if err != nil {
			return false, err
		}
		for key, spare := range rows {
			s.logger.Error("the numbers in a row of the store were damaged, and are being restored", "table", table, "key", key)
			var assignments []string
			for i, number := range numbersIn(spare) {
				assignments = append(assignments, fmt.Sprintf("%s = %d", columns[i], number))
			}
			update := `UPDATE ` + table + ` SET ` + strings.Join(assignments, ", ") + ` WHERE spare = $1`
			if err := s.db.exec(ctx, update, spare); err != nil {
				return false, err
			}
			hasRestored = true
		}
	}
	return hasRestored, nil
}

// contradictedRows returns their spares by key.
func (s *Store) contradictedRows(ctx context.Context, table string, columns []string) (map[int64]string, error) {
	var spare string
	spares, numbers, targets := map[int64]string{}, make([]int64, len(columns)), []any{&spare}
	for i := range numbers {
		targets = append(targets, &numbers[i])
	}
	err := s.db.each(ctx, func(rows scanner) error {
		err := rows.Scan(targets...)
		if err == nil && len(numbersIn(spare)) == len(columns) && contradicts(spare, numbers...) {
			spares[numbers[0]] = spare
		}
		return err
	}, `SELECT spare, `+strings.Join(columns, ", ")+` FROM `+table)
	return spares, err
}
