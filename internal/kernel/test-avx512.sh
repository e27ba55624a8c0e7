#!/bin/sh
# Runs the kernel and linalg tests with AVX-512 on a machine that lacks it, by
# booting Linux on the Skylake-X that Bochs emulates.
#
# Usage: internal/kernel/test-avx512.sh VMLINUZ
# Needs Debian's bochs, bochs-term, bochsbios, vgabios, isolinux, syslinux-common,
# xorriso, cpio and busybox-static; VMLINUZ is the one in linux-image-cloud-amd64.
set -eu
vmlinuz=$(realpath "${1:?usage: $0 VMLINUZ}")
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/root" "$work/iso"
# The assembly in math/big, which gives the reference values, goes wrong under Bochs.
CGO_ENABLED=0 GOOS=linux GOARCH=amd64 go test -c -tags math_big_pure_go -ldflags=-s -o "$work/root" . ../linalg
cd "$work"

cp "$(command -v busybox)" root/
cat >root/init <<'END'
#!/busybox sh
/kernel.test -test.v && /linalg.test -test.v -test.short && echo "all tests passed"
/busybox sleep 1
/busybox poweroff -f
END
chmod +x root/init
(cd root && find . | cpio --quiet -o -H newc) >iso/initrd
cp "$vmlinuz" iso/vmlinuz
cp /usr/lib/ISOLINUX/isolinux.bin /usr/lib/syslinux/modules/bios/ldlinux.c32 iso/

# The compact XSAVE formats and protection keys are not needed, and Linux turns
# AVX off if it finds them inconsistent.
cat >iso/isolinux.cfg <<'END'
default linux
label linux
kernel vmlinuz
append initrd=initrd console=ttyS0,115200 quiet mitigations=off cryptomgr.notests clearcpuid=xsaves,xsavec,pku
END
xorriso -as mkisofs -quiet -o boot.iso -b isolinux.bin -no-emul-boot -boot-load-size 4 -boot-info-table iso

cat >bochsrc <<'END'
cpu: model=corei7_skylake_x, ips=200000000
megs: 512
display_library: term
ata0-master: type=cdrom, path=boot.iso, status=inserted
boot: cdrom
com1: enabled=1, mode=file, dev=console.txt
speaker: enabled=0
sound: driver=dummy
log: /dev/null
panic: action=fatal
END
# Debian's Bochs starts in its debugger, and needs a terminal.
printf 'continue\nquit\n' >commands
TERM=xterm script -qfc 'timeout --foreground -s KILL 1800 bochs -q -f bochsrc -rc commands' /dev/null </dev/null >bochs.txt &

# It draws its screen on a second terminal, and stalls unless that is read.
screen=
while [ -z "$screen" ] && kill -0 $!; do
	sleep 1
	screen=$(sed -n 's/.*connected to screen "\(.*\)".*/\1/p' bochs.txt)
done
(stty raw -echo && cat) <"$screen" >/dev/null 2>&1 || true
wait

cat console.txt || cat bochs.txt
grep -q 'PASS: Test.*/avx512' console.txt && grep -q 'all tests passed' console.txt
