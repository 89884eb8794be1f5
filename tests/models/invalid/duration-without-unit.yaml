modes:
  fan:
  hot:
    cause:
      delay: {of: fan, by: 20}
# => 5: hot: by: duration "20" has no unit: write "20h" or "20s"
