penalty: none
