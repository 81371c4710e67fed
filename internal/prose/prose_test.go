package prose_test

import (
	"fmt"

	"github.com/gridloop/gridloop/internal/prose"
)

func ExampleList() {
	buses := []string{"18", "17", "33", "16"}
	fmt.Println(prose.List(buses[:1], 2))
	fmt.Println(prose.List(buses[:3], 2))
	fmt.Println(prose.List(buses, 2))
	// Output:
	// 18
	// 18, 17 and 33
	// 18, 17 and 2 more
}
