package bag

import (
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"modernc.org/sqlite"
)

const (
	sqliteMagic = "SQLite format 3\x00"
	// sqliteCorrupt is the result code for pages that are missing or damaged.
	sqliteCorrupt = 11
)

func readSQLite(path string, to *sink) error {
	source, err := readOnlySource(path)
	if err != nil {
		return err
	}
	db, err := sql.Open("sqlite", source)
	if err != nil {
		return err
	}
	defer func() { _ = db.Close() }()
	receivers, err := openTopics(db, to)
	if err != nil {
		return fmt.Errorf("it is not a ROS 2 bag, or it is damaged: %w", err)
	}
	err = readMessages(db, receivers, to)
	if fault := (*sqlite.Error)(nil); errors.As(err, &fault) && fault.Code() == sqliteCorrupt {
		return errCutShort
	}
	return err
}

// readOnlySource names the database so that SQLite never changes it.
func readOnlySource(path string) (string, error) {
	absolute, err := filepath.Abs(path)
	// writable_schema makes SQLite open a file that is shorter than its header says.
	options := "mode=ro&_pragma=writable_schema(1)"
	// A write-ahead log that a crash left behind holds the newest messages.
	if _, err := os.Stat(path + "-wal"); err != nil {
		options += "&immutable=1"
	}
	return (&url.URL{Scheme: "file", Path: absolute, RawQuery: options}).String(), err
}

func openTopics(db *sql.DB, to *sink) (map[int64]receiver, error) {
	definition := `(SELECT substr(encoded_message_definition, 1, ?1) FROM message_definitions WHERE topic_type = type AND encoding = 'ros2msg')`
	if _, err := db.ExecContext(to.ctx, `SELECT 1 FROM message_definitions LIMIT 0`); err != nil {
		definition = `substr('', 1, ?1)` // before Iron
	}
	rows, err := db.QueryContext(to.ctx, `SELECT id, name, type, serialization_format, coalesce(`+definition+`, '') FROM topics`, maxDefinitionSize)
	if err != nil {
		return nil, err
	}
	defer func() { _ = rows.Close() }()
	receivers := map[int64]receiver{}
	for rows.Next() {
		var id int64
		var t topic
		if err := rows.Scan(&id, &t.name, &t.messageType, &t.encoding, &t.definition); err != nil {
			return nil, err
		}
		if receive := to.open(t); receive != nil {
			receivers[id] = receive
		}
	}
	return receivers, rows.Err()
}

func readMessages(db *sql.DB, receivers map[int64]receiver, to *sink) error {
	var ids []string
	for id := range receivers {
		ids = append(ids, strconv.FormatInt(id, 10))
	}
	rows, err := db.QueryContext(to.ctx, `SELECT topic_id, timestamp, length(data), CASE WHEN length(data) <= ? THEN data END
		FROM messages WHERE topic_id IN (`+strings.Join(ids, ",")+`) ORDER BY id`, maxMessageSize)
	if err != nil {
		return err
	}
	defer func() { _ = rows.Close() }()
	for rows.Next() {
		var id, logTime, size int64
		var data sql.RawBytes
		if err := rows.Scan(&id, &logTime, &size, &data); err != nil {
			return err
		}
		if size > maxMessageSize {
			return fmt.Errorf("a message of %d bytes exceeds the limit of %d", size, maxMessageSize)
		}
		if receive := receivers[id]; receive != nil {
			if err := receive(time.Duration(logTime), 0, data); err != nil {
				return err
			}
		}
	}
	return rows.Err()
}
