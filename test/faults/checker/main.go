// Checks a history of file system calls for linearizability.
//
//	checker [-timeout 1m] HISTORY
//
// It exits with 0 if the history is linearizable, 3 if it is not, 4 if the time ran out, and 1 if
// it cannot be read. For each group that is not, it draws a page beside the history.
package main

import (
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/anishathalye/porcupine"
)

const (
	exitUnreadable = 1
	exitViolation  = 3
	exitUndecided  = 4
)

func run(file string, timeout time.Duration, report io.Writer) int {
	source, err := os.Open(file)
	if err != nil {
		fmt.Fprintln(report, err)
		return exitUnreadable
	}
	defer source.Close()
	groups, err := readGroups(source)
	if err != nil {
		fmt.Fprintf(report, "%s: %v\n", file, err)
		return exitUnreadable
	}

	code := 0
	for group, calls := range groups {
		switch result, info := check(calls, timeout); result {
		case porcupine.Illegal:
			code = exitViolation
			fmt.Fprintf(report, "%s is not linearizable.\n%s\n", group, explain(calls, info))
			page := filepath.Join(filepath.Dir(file), group+".html")
			if err := porcupine.VisualizePath(model, info, page); err != nil {
				fmt.Fprintln(report, err)
			}
		case porcupine.Unknown:
			fmt.Fprintf(report, "%s is undecided after %v.\n", group, timeout)
			if code == 0 {
				code = exitUndecided
			}
		}
	}
	return code
}

func main() {
	timeout := flag.Duration("timeout", time.Minute, "how long to search in each group")
	flag.Parse()
	os.Exit(run(flag.Arg(0), *timeout, os.Stdout))
}
