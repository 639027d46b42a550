package main

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/anishathalye/porcupine"
)

// A call without an answer returns after all others, where it can no longer be seen.
const never = math.MaxInt64

func asOperations(calls []call) []porcupine.Operation {
	history := make([]porcupine.Operation, len(calls))
	for index, c := range calls {
		end := c.End
		if c.Output == nil {
			end = never
		}
		history[index] = porcupine.Operation{
			ClientId: c.Client, Input: c.Input, Call: c.Start, Output: c.Output, Return: end, Metadata: c.Via,
		}
	}
	return history
}

func check(calls []call, timeout time.Duration) (porcupine.CheckResult, porcupine.LinearizationInfo) {
	return porcupine.CheckOperationsVerbose(model, asOperations(calls), timeout)
}

// Names the call at which the longest legal order gets stuck, and the tree at that point.
func explain(calls []call, info porcupine.LinearizationInfo) string {
	var longest []int
	for _, order := range info.PartialLinearizations()[0] {
		if len(order) > len(longest) {
			longest = order
		}
	}
	state := tree{}
	isPlaced := map[int]bool{}
	for _, index := range longest {
		_, state = step(state, calls[index].Input, calls[index].Output)
		isPlaced[index] = true
	}
	var stuck *call
	for index, c := range calls {
		if !isPlaced[index] && c.Output != nil && (stuck == nil || c.End < stuck.End) {
			stuck = &calls[index]
		}
	}
	indented := "    " + strings.ReplaceAll(state.String(), "\n", "\n    ")
	return fmt.Sprintf("  No order explains %s\n  The longest has %d of %d calls, and leaves:\n%s",
		asJSON(stuck), len(longest), len(calls), indented)
}
