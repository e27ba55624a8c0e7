// Package peak reports the memory that a process took.
package peak
