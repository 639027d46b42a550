package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
)

// A call is one line of a history. Its times are microseconds on one monotonic clock.
type call struct {
	Client int     `json:"client"`
	Via    string  `json:"via"`
	Start  int64   `json:"start"`
	End    int64   `json:"end"`
	Input  request `json:"input"`
	// Nil if no answer came. The call may then take effect at any later time, or never.
	Output *answer `json:"output"`
}

type request struct {
	Op        string `json:"op"`
	Path      string `json:"path"`
	To        string `json:"to,omitempty"`
	Overwrite bool   `json:"overwrite,omitempty"`
	Recursive bool   `json:"recursive,omitempty"`
	Owner     string `json:"owner,omitempty"`
	Mode      int    `json:"mode,omitempty"`
	FileID    int64  `json:"fileId,omitempty"`
}

type answer struct {
	// "ok", "true", "false", "absent", or the name of an exception.
	Result  string  `json:"result"`
	Entries []entry `json:"entries,omitempty"`
}

// An entry is the status of an inode. Only the children in a listing have names.
type entry struct {
	Name  string `json:"name,omitempty"`
	ID    int64  `json:"id"`
	IsDir bool   `json:"isDir,omitempty"`
	Owner string `json:"owner,omitempty"`
	Mode  int    `json:"mode"`
}

// Each top-level directory is a group. No call spans two, so each is checked by itself.
func groupOf(path string) string {
	name, _, _ := strings.Cut(strings.TrimPrefix(path, "/"), "/")
	return "/" + name
}

func (c call) validate() error {
	switch in := c.Input; {
	case operations[in.Op] == nil:
		return fmt.Errorf("the model has no operation %q", in.Op)
	case !strings.HasPrefix(in.Path, "/") || in.Path == "/":
		return fmt.Errorf("%q is in no group", in.Path)
	case in.To != "" && groupOf(in.To) != groupOf(in.Path):
		return fmt.Errorf("%s and %s are in different groups", in.Path, in.To)
	case c.Output != nil && c.End < c.Start:
		return fmt.Errorf("it ends before it starts")
	}
	return nil
}

func readGroups(source io.Reader) (map[string][]call, error) {
	decoder := json.NewDecoder(source)
	decoder.DisallowUnknownFields()
	groups := map[string][]call{}
	for number := 1; ; number++ {
		var next call
		err := decoder.Decode(&next)
		if err == io.EOF {
			break
		}
		if err == nil {
			err = next.validate()
		}
		if err != nil {
			return nil, fmt.Errorf("call %d: %w", number, err)
		}
		group := groupOf(next.Input.Path)
		groups[group] = append(groups[group], next)
	}
	if len(groups) == 0 {
		return nil, fmt.Errorf("the history is empty")
	}
	return groups, nil
}

func asJSON(value any) string {
	text, _ := json.Marshal(value)
	return string(text)
}
