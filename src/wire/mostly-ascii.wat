;; Between UTF-16 and UTF-8, sixteen characters at a time for as long as they are ASCII.
;; `npm run build` assembles this into mostly-ascii.generated.ts.
(module
  (memory (export "memory") 2 2)

  ;; Converts the units from 0 to $end, which 32 zero bytes must follow, and puts the result at $to.
  ;; Gives where that ends, or -1 on a surrogate or once the text proves too mixed to gain from this:
  ;; a unit that is not ASCII costs 1 and a run of them 4 more, and the cost may be about an eighth of the units read.
  (func (export "encode") (param $end i32) (param $to i32) (result i32)
    (local $from i32) (local $cost i32) (local $run i32) (local $unit i32) (local $bytes v128) (local $cap v128)
    (local.set $cap (i16x8.splat (i32.const 0x80)))
    (loop $nextRun
      ;; Copy sixteen units as bytes, up to and with the first sixteen that are not all ASCII. The others become 0x80.
      (block $found
        (loop $nextSixteen
          (local.set $bytes
            (i8x16.narrow_i16x8_u
              (i16x8.min_u (v128.load (local.get $from)) (local.get $cap))
              (i16x8.min_u (v128.load offset=16 (local.get $from)) (local.get $cap))))
          (v128.store (local.get $to) (local.get $bytes))
          (br_if $found (i8x16.bitmask (local.get $bytes)))
          (local.set $from (i32.add (local.get $from) (i32.const 32)))
          (local.set $to (i32.add (local.get $to) (i32.const 16)))
          (br_if $nextSixteen (i32.lt_u (local.get $from) (local.get $end))))
        ;; Take back the zeros that were copied from past the end.
        (return (i32.sub (local.get $to) (i32.shr_u (i32.sub (local.get $from) (local.get $end)) (i32.const 1)))))

      (local.set $run (i32.ctz (i8x16.bitmask (local.get $bytes))))
      (local.set $from (i32.add (local.get $from) (i32.shl (local.get $run) (i32.const 1))))
      (local.set $to (i32.add (local.get $to) (local.get $run)))
      (local.set $unit (i32.load16_u (local.get $from)))
      (local.set $cost (i32.add (local.get $cost) (i32.const 4)))

      (loop $nextOther
        (local.set $cost (i32.add (local.get $cost) (i32.const 1)))
        (if (i32.gt_u (local.get $cost) (i32.add (i32.shr_u (local.get $from) (i32.const 4)) (i32.const 96)))
          (then (return (i32.const -1))))
        (if (i32.lt_u (local.get $unit) (i32.const 0x800))
          (then
            (i32.store8 (local.get $to) (i32.or (i32.const 0xc0) (i32.shr_u (local.get $unit) (i32.const 6)))))
          (else
            (if (i32.eq (i32.and (local.get $unit) (i32.const 0xf800)) (i32.const 0xd800))
              (then (return (i32.const -1))))
            (i32.store8 (local.get $to) (i32.or (i32.const 0xe0) (i32.shr_u (local.get $unit) (i32.const 12))))
            (local.set $to (i32.add (local.get $to) (i32.const 1)))
            (i32.store8 (local.get $to)
              (i32.or (i32.const 0x80) (i32.and (i32.shr_u (local.get $unit) (i32.const 6)) (i32.const 0x3f))))))
        (i32.store8 offset=1 (local.get $to) (i32.or (i32.const 0x80) (i32.and (local.get $unit) (i32.const 0x3f))))
        (local.set $to (i32.add (local.get $to) (i32.const 2)))
        (local.set $from (i32.add (local.get $from) (i32.const 2)))
        (local.set $unit (i32.load16_u (local.get $from)))
        (br_if $nextOther (i32.ge_u (local.get $unit) (i32.const 0x80))))
      (br $nextRun))
    (unreachable))

  ;; The reverse: converts the bytes from 0 to $end, which 32 zero bytes must follow, and puts the units at $to.
  ;; Gives where they end, or -1 on invalid UTF-8 or once the text proves too mixed, by the same measure.
  (func (export "decode") (param $end i32) (param $to i32) (result i32)
    (local $from i32) (local $cost i32) (local $run i32) (local $word i32) (local $point i32) (local $bytes v128)
    (loop $nextRun
      ;; Widen sixteen bytes to units, up to and with the first sixteen that are not all ASCII.
      (block $found
        (loop $nextSixteen
          (local.set $bytes (v128.load (local.get $from)))
          (v128.store (local.get $to) (i16x8.extend_low_i8x16_u (local.get $bytes)))
          (v128.store offset=16 (local.get $to) (i16x8.extend_high_i8x16_u (local.get $bytes)))
          (br_if $found (i8x16.bitmask (local.get $bytes)))
          (local.set $from (i32.add (local.get $from) (i32.const 16)))
          (local.set $to (i32.add (local.get $to) (i32.const 32)))
          (br_if $nextSixteen (i32.lt_u (local.get $from) (local.get $end))))
        (return (i32.sub (local.get $to) (i32.shl (i32.sub (local.get $from) (local.get $end)) (i32.const 1)))))

      (local.set $run (i32.ctz (i8x16.bitmask (local.get $bytes))))
      (local.set $from (i32.add (local.get $from) (local.get $run)))
      (local.set $to (i32.add (local.get $to) (i32.shl (local.get $run) (i32.const 1))))
      (local.set $word (i32.load (local.get $from)))
      (local.set $cost (i32.add (local.get $cost) (i32.const 4)))

      (block $refused
        (loop $nextOther
          (local.set $cost (i32.add (local.get $cost) (i32.const 1)))
          (br_if $refused (i32.gt_u (local.get $cost) (i32.add (i32.shr_u (local.get $from) (i32.const 3)) (i32.const 96))))
          ;; The first two bytes' bits. A sequence of four has its marker among them, which is taken out below.
          (local.set $point
            (i32.or
              (i32.shl (i32.and (local.get $word) (i32.const 0x1f)) (i32.const 6))
              (i32.and (i32.shr_u (local.get $word) (i32.const 8)) (i32.const 0x3f))))
          (block $converted
            (if (i32.eq (i32.and (local.get $word) (i32.const 0xc0e0)) (i32.const 0x80c0))
              (then
                (br_if $refused (i32.lt_u (local.get $point) (i32.const 0x80)))
                (local.set $from (i32.add (local.get $from) (i32.const 2)))
                (br $converted)))
            (local.set $point
              (i32.or
                (i32.shl (local.get $point) (i32.const 6))
                (i32.and (i32.shr_u (local.get $word) (i32.const 16)) (i32.const 0x3f))))
            (if (i32.eq (i32.and (local.get $word) (i32.const 0xc0c0f0)) (i32.const 0x8080e0))
              (then
                (br_if $refused (i32.lt_u (local.get $point) (i32.const 0x800)))
                (br_if $refused (i32.eq (i32.and (local.get $point) (i32.const 0xf800)) (i32.const 0xd800)))
                (local.set $from (i32.add (local.get $from) (i32.const 3)))
                (br $converted)))
            (br_if $refused (i32.ne (i32.and (local.get $word) (i32.const 0xc0c0c0f8)) (i32.const 0x808080f0)))
            ;; Four bytes become two surrogates, which hold the code point less 0x10000. The marker is 0x400000.
            (local.set $point
              (i32.sub
                (i32.or
                  (i32.shl (local.get $point) (i32.const 6))
                  (i32.and (i32.shr_u (local.get $word) (i32.const 24)) (i32.const 0x3f)))
                (i32.const 0x410000)))
            (br_if $refused (i32.gt_u (local.get $point) (i32.const 0xfffff)))
            (i32.store16 (local.get $to) (i32.or (i32.const 0xd800) (i32.shr_u (local.get $point) (i32.const 10))))
            (local.set $to (i32.add (local.get $to) (i32.const 2)))
            (local.set $point (i32.or (i32.const 0xdc00) (i32.and (local.get $point) (i32.const 0x3ff))))
            (local.set $from (i32.add (local.get $from) (i32.const 4))))
          (i32.store16 (local.get $to) (local.get $point))
          (local.set $to (i32.add (local.get $to) (i32.const 2)))
          (local.set $word (i32.load (local.get $from)))
          (br_if $nextOther (i32.and (local.get $word) (i32.const 0x80))))
        (br $nextRun)))
    (i32.const -1)))
