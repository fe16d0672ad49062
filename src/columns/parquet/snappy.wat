;; Snappy's elements for a piece of a page, by the method of compression/snappy/encoder.ts.
;; `npm run build` assembles this into snappy.generated.ts.
(module
  ;; The first 32 KiB hold, for each hash of five bytes, the low 16 bits of where they last came. The input is at 0x8000.
  (memory (export "memory") 18 18)

  ;; Compresses the $length bytes of input, of which there is at least one, to $to, and gives where the result ends.
  ;; It may read 64 bytes past the input, and write as many past the result.
  (func (export "compress") (param $length i32) (param $to i32) (result i32)
    (local $at i32) (local $limit i32) (local $step i32) (local $slot i32) (local $offset i32) (local $earlier i32)
    (local $literalAt i32) (local $matchAt i32) (local $count i32) (local $isShort i32) (local $word i64) (local $differences i64)
    (memory.fill (i32.const 0) (i32.const 0) (i32.const 0x8000))
    (local.set $limit (i32.sub (local.get $length) (i32.const 16)))
    (local.set $at (i32.const 4))
    ;; In 32nds of a byte. It grows with each miss, so that noise passes quickly.
    (local.set $step (i32.const 64))
    (block $done
      (loop $nextPlace
        (br_if $done (i32.ge_s (local.get $at) (local.get $limit)))
        (local.set $word (i64.load offset=0x8000 (local.get $at)))
        (local.set $slot
          (i32.and
            (i32.wrap_i64 (i64.shr_u (i64.mul (local.get $word) (i64.const 0xdcb7a56463000000)) (i64.const 49)))
            (i32.const 0x7ffe)))
        (local.set $offset (i32.and (i32.sub (local.get $at) (i32.load16_u (local.get $slot))) (i32.const 0xffff)))
        (local.set $earlier (i32.sub (local.get $at) (local.get $offset)))
        (i32.store16 (local.get $slot) (local.get $at))
        (local.set $differences (i64.xor (local.get $word) (i64.load offset=0x8000 (local.get $earlier))))
        (block $match
          (if (i32.eqz (i32.wrap_i64 (local.get $differences)))
            (then (br_if $match (i32.and (i32.ne (local.get $offset) (i32.const 0)) (i32.ge_u (local.get $earlier) (i32.const 4))))))
          (local.set $at (i32.add (local.get $at) (i32.shr_u (local.get $step) (i32.const 5))))
          (local.set $step (i32.add (local.get $step) (i32.const 1)))
          (br $nextPlace))

        ;; Extend the match by up to four bytes backwards, and then forwards.
        (local.set $matchAt
          (i32.sub
            (local.get $at)
            (i32.shr_u
              (i32.clz (i32.xor (i32.load offset=0x7ffc (local.get $at)) (i32.load offset=0x7ffc (local.get $earlier))))
              (i32.const 3))))
        (local.set $matchAt
          (select (local.get $matchAt) (local.get $literalAt) (i32.gt_u (local.get $matchAt) (local.get $literalAt))))
        (loop $nextEight
          (local.set $at (i32.add (local.get $at) (i32.shr_u (i32.wrap_i64 (i64.ctz (local.get $differences))) (i32.const 3))))
          (if (i32.and (i64.eqz (local.get $differences)) (i32.lt_s (local.get $at) (local.get $limit)))
            (then
              (local.set $differences
                (i64.xor
                  (i64.load offset=0x8000 (local.get $at))
                  (i64.load offset=0x8000 (i32.sub (local.get $at) (local.get $offset)))))
              (br $nextEight))))

        ;; The literal before the match. What is written for one of no bytes is overwritten.
        (local.set $count (i32.sub (local.get $matchAt) (local.get $literalAt)))
        (if (i32.gt_u (local.get $count) (i32.const 60))
          (then (local.set $to (call $writeLiteral (local.get $to) (local.get $literalAt) (local.get $count))))
          (else
            (i32.store8 (local.get $to) (i32.shl (i32.sub (local.get $count) (i32.const 1)) (i32.const 2)))
            (v128.store offset=1 (local.get $to) (v128.load offset=0x8000 (local.get $literalAt)))
            (v128.store offset=17 (local.get $to) (v128.load offset=0x8010 (local.get $literalAt)))
            (v128.store offset=33 (local.get $to) (v128.load offset=0x8020 (local.get $literalAt)))
            (v128.store offset=49 (local.get $to) (v128.load offset=0x8030 (local.get $literalAt)))
            (local.set $to (i32.add (i32.add (local.get $to) (local.get $count)) (i32.ne (local.get $count) (i32.const 0))))))

        ;; A copy has at most 64 bytes. Steps of 60, whose tag is 0xee, leave at least four for the last.
        (local.set $count (i32.sub (local.get $at) (local.get $matchAt)))
        (loop $nextSixty
          (if (i32.gt_u (local.get $count) (i32.const 64))
            (then
              (i32.store (local.get $to) (i32.or (i32.shl (local.get $offset) (i32.const 8)) (i32.const 0xee)))
              (local.set $to (i32.add (local.get $to) (i32.const 3)))
              (local.set $count (i32.sub (local.get $count) (i32.const 60)))
              (br $nextSixty))))
        ;; A copy of 4 to 11 bytes from nearby takes two bytes, with the tag 32 * (offset >> 8) + 4 * (count - 4) + 1.
        ;; Any other takes three, with the tag 4 * (count - 1) + 2.
        (local.set $isShort (i32.and (i32.lt_u (local.get $offset) (i32.const 2048)) (i32.lt_u (local.get $count) (i32.const 12))))
        (i32.store (local.get $to)
          (i32.or
            (i32.shl (local.get $offset) (i32.const 8))
            (i32.add
              (i32.shl (local.get $count) (i32.const 2))
              (select
                (i32.sub (i32.shl (i32.shr_u (local.get $offset) (i32.const 8)) (i32.const 5)) (i32.const 15))
                (i32.const -2)
                (local.get $isShort)))))
        (local.set $to (i32.sub (i32.add (local.get $to) (i32.const 3)) (local.get $isShort)))
        (local.set $literalAt (local.get $at))
        (local.set $step (i32.const 64))
        (br $nextPlace)))
    ;; No match reaches the end, so this literal is never empty.
    (call $writeLiteral (local.get $to) (local.get $literalAt) (i32.sub (local.get $length) (local.get $literalAt))))

  ;; The count less one is in the tag if it is under 60, and otherwise in three more bytes, after the tag 0xf8.
  (func $writeLiteral (param $to i32) (param $from i32) (param $count i32) (result i32)
    (if (i32.gt_u (local.get $count) (i32.const 60))
      (then
        (i32.store (local.get $to) (i32.or (i32.shl (i32.sub (local.get $count) (i32.const 1)) (i32.const 8)) (i32.const 0xf8)))
        (local.set $to (i32.add (local.get $to) (i32.const 4))))
      (else
        (i32.store8 (local.get $to) (i32.shl (i32.sub (local.get $count) (i32.const 1)) (i32.const 2)))
        (local.set $to (i32.add (local.get $to) (i32.const 1)))))
    (memory.copy (local.get $to) (i32.add (local.get $from) (i32.const 0x8000)) (local.get $count))
    (i32.add (local.get $to) (local.get $count))))
