// Dist builds the packages: a static binary for each platform with its licence notices, and their checksums.
package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"debug/buildinfo"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

const name = "cloudevent-player"

func main() {
	out := flag.String("out", "dist", "folder for the packages")
	platforms := flag.String("platforms", "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64", "what to build")
	onlyNotices := flag.Bool("notices", false, "only print the licence notices, for Linux")
	if flag.Parse(); *onlyNotices {
		notices, err := noticesFor(goTool{"linux", "amd64"})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s", notices)
	} else if err := buildAll(*out, strings.Split(*platforms, ",")); err != nil {
		log.Fatal(err)
	}
}

func buildAll(out string, platforms []string) error {
	if err := os.MkdirAll(out, 0o750); err != nil {
		return err
	}
	var sums []byte
	for _, platform := range platforms {
		system, architecture, _ := strings.Cut(platform, "/")
		file, content, err := build(system, architecture)
		if err != nil {
			return fmt.Errorf("%s: %w", platform, err)
		}
		if err := os.WriteFile(filepath.Join(out, file), content, 0o644); err != nil { //nolint:gosec // made to be shared
			return err
		}
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(content), file)
		fmt.Println(filepath.Join(out, file))
	}
	return os.WriteFile(filepath.Join(out, "SHA256SUMS"), sums, 0o644) //nolint:gosec // made to be shared
}

// goTool runs the Go tool for a platform.
type goTool struct{ system, architecture string }

func (g goTool) run(args ...string) (string, error) {
	cmd := exec.Command("go", args...) //nolint:gosec // our own arguments
	cmd.Env, cmd.Stderr = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+g.system, "GOARCH="+g.architecture), os.Stderr
	output, err := cmd.Output()
	return strings.TrimSpace(string(output)), err
}

func build(system, architecture string) (file string, content []byte, err error) {
	folder, err := os.MkdirTemp("", name)
	if err != nil {
		return "", nil, err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	tool, program := goTool{system, architecture}, filepath.Join(folder, name)
	if system == "windows" {
		program += ".exe"
	}
	if _, err := tool.run("build", "-buildvcs=auto", "-trimpath", "-ldflags=-s -w", "-o", program, "."); err != nil {
		return "", nil, err
	}
	info, infoErr := buildinfo.ReadFile(program)
	notices, noticesErr := noticesFor(tool)
	licence, licenceErr := os.ReadFile("LICENSE")
	if err := errors.Join(infoErr, noticesErr, licenceErr); err != nil {
		return "", nil, err
	}
	for file, text := range map[string][]byte{"NOTICES": notices, "LICENSE": licence} {
		if err := os.WriteFile(filepath.Join(folder, file), text, 0o644); err != nil { //nolint:gosec // made to be shared
			return "", nil, err
		}
	}

	version := strings.NewReplacer("(devel)", "dev", "+", "-").Replace(info.Main.Version)
	file = strings.Join([]string{name, version, system, architecture}, "_")
	var packed bytes.Buffer
	if system == "windows" {
		archive := zip.NewWriter(&packed)
		err = errors.Join(archive.AddFS(os.DirFS(folder)), archive.Close())
		return file + ".zip", packed.Bytes(), err
	}
	zipped := gzip.NewWriter(&packed)
	archive := tar.NewWriter(zipped)
	err = errors.Join(archive.AddFS(os.DirFS(folder)), archive.Close(), zipped.Close())
	return file + ".tar.gz", packed.Bytes(), err
}
