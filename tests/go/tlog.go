// Checks a node's checkpoints and proofs with the code of Go's checksum database.
//
//	tlog URL MOID...
//
// It verifies the node's checkpoint and the root's cosignature, the proof of each record, and that the tree of each
// proof is the start of the next one and of the whole log. It prints what it has verified.
package main

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/asn1"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"strconv"
	"strings"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"
)

// proto/asn1/proof.asn1.
type proof struct {
	Purpose string `asn1:"utf8"`
	Entry   struct {
		Header []byte
		Open   []byte
		Path   [][]byte
	}
	Checkpoint  string `asn1:"utf8"`
	Delegations [][]byte
}

// A verifier of c2sp.org/tlog-cosignature, which package note leaves to its users.
type cosigner struct {
	name string
	key  []byte
}

func (c cosigner) Name() string { return c.name }

func (c cosigner) KeyHash() uint32 {
	sum := sha256.Sum256(append([]byte(c.name+"\n"), c.key...))
	return binary.BigEndian.Uint32(sum[:])
}

func (c cosigner) Verify(body, signed []byte) bool {
	message := fmt.Sprintf("cosignature/v1\ntime %d\n%s", binary.BigEndian.Uint64(signed), body)
	return c.key[0] == 4 && ed25519.Verify(c.key[1:], []byte(message), signed[8:])
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func get(path string) []byte {
	response := must(http.Get(os.Args[1] + path))
	defer response.Body.Close()
	body := must(io.ReadAll(response.Body))
	if response.StatusCode != http.StatusOK {
		log.Fatalf("%s: %s", path, body)
	}
	return body
}

func open(text []byte, keys note.Verifiers) tlog.Tree {
	opened := must(note.Open(text, keys))
	lines := strings.Split(opened.Text, "\n")
	if len(opened.Sigs) != 2 || opened.Sigs[0].Name != lines[0] {
		log.Fatalf("not signed by both the node and the root:\n%s", text)
	}
	if _, err := note.Open(bytes.Replace(text, []byte("\n"), []byte("\n1"), 1), keys); err == nil {
		log.Fatal("a checkpoint of another size verifies too")
	}
	return tlog.Tree{N: must(strconv.ParseInt(lines[1], 10, 64)), Hash: must(tlog.ParseHash(lines[2]))}
}

func checkConsistency(old, new tlog.Tree) {
	var answer struct{ Hashes []tlog.Hash }
	check(json.Unmarshal(get(fmt.Sprintf("/api/v1/consistency?from=%d&to=%d", old.N, new.N)), &answer))
	check(tlog.CheckTree(answer.Hashes, new.N, new.Hash, old.N, old.Hash))
}

// The third field of a Header, after the node's code and the epoch.
func number(header []byte) int64 {
	rest := header[2+int(header[1])+1:]
	_, epochBytes := binary.Uvarint(rest)
	value, _ := binary.Uvarint(rest[epochBytes+1:])
	return int64(value)
}

func main() {
	var published struct {
		Key         string
		CosignerKey string `json:"cosigner_key"`
	}
	check(json.Unmarshal(get("/api/v1/checkpoint"), &published))
	parts := strings.SplitN(published.CosignerKey, "+", 3)
	root := cosigner{parts[0], must(base64.StdEncoding.DecodeString(parts[2]))}
	keys := note.VerifierList(must(note.NewVerifier(published.Key)), root)
	whole := open(get("/checkpoint"), keys)

	var earlier *tlog.Tree
	inner := 0
	for _, moid := range os.Args[2:] {
		var file proof
		must(asn1.Unmarshal(get("/api/v1/records/"+moid+"/proof"), &file))
		tree, entry := open([]byte(file.Checkpoint), keys), file.Entry
		var path tlog.RecordProof
		for _, hash := range entry.Path {
			path = append(path, *(*tlog.Hash)(hash))
		}
		check(tlog.CheckRecord(path, tree.N, tree.Hash, number(entry.Header)-1, tlog.RecordHash(entry.Header)))
		if sum := sha256.Sum256(entry.Open); !bytes.Contains(entry.Header, sum[:]) || !bytes.Contains(entry.Open, []byte(moid)) {
			log.Fatalf("the proof of %s has another open part", moid)
		}
		if number(entry.Header) < tree.N {
			inner++
		}
		checkConsistency(tree, whole)
		if earlier != nil {
			checkConsistency(*earlier, tree)
		}
		earlier = &tree
	}
	fmt.Printf("%d proofs, %d of a leaf that is not the last\n", len(os.Args)-2, inner)
}
