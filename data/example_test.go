package data_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/descent/descent/data"
)

const flats = `Flats sold in March
area;floor;price
40,5;ground;100.000 €
NA;top;150.000 €
79,5;top;260.500,50 €
`

func Example() {
	table, err := data.Read(context.Background(), strings.NewReader(flats), data.ReadOptions{})
	if err != nil {
		log.Fatal(err)
	}
	schema, err := data.Learn(table, data.Spec{Target: "price", NoStandardize: true})
	if err != nil {
		log.Fatal(err)
	}
	design, _, err := schema.Encode(table, data.EncodeOptions{Labelled: true})
	if err != nil {
		log.Fatal(err)
	}
	for _, term := range schema.Terms() {
		fmt.Println(term.Name)
	}
	for i, price := range design.Targets() {
		fmt.Println(design.Row(nil, i), price)
	}
	// Output:
	// area
	// floor=ground
	// floor=top
	// [40.5 1 0] 100000
	// [60 0 1] 150000
	// [79.5 0 1] 260500.5
}

func ExampleSchema_EncodeRecord() {
	table, err := data.FromRecords([][]string{{"age", "plan", "left"}, {"20", "free", "yes"}, {"40", "paid", "no"}})
	if err != nil {
		log.Fatal(err)
	}
	schema, err := data.Learn(table, data.Spec{Target: "left"})
	if err != nil {
		log.Fatal(err)
	}
	record := data.Record{Numbers: map[string]float64{"age": 50}, Text: map[string]string{"plan": "trial"}}
	design, notes, err := schema.EncodeRecord(record, data.EncodeOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f %v\n", design.Row(nil, 0), notes.Unseen)
	// Output: [2.0 0.0 0.0] map[plan:1]
}

func ExampleProfile() {
	profile := data.NewProfile(data.Spec{Target: "y"})
	for _, part := range []string{"grade,y\n1,no\n2,no\n", "grade,y\nA,yes\n"} {
		table, err := data.Read(context.Background(), strings.NewReader(part), data.ReadOptions{})
		if err != nil {
			log.Fatal(err)
		}
		if err := profile.Add(table); err != nil {
			log.Fatal(err)
		}
	}
	schema, err := profile.Schema()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(schema.Features[0].Levels, schema.Classes)
	// Output: [1 2 A] [no yes]
}
